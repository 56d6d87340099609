export const HIDDEN = '***';

/** The shortest part of a secret that is looked for in a message. */
const PART_LENGTH = 5;

/** Deploy logs are read by many, so the value of a field with such a name stays out of them. */
export const looksSecret = (field: string): boolean =>
  /passw|pwd|passphrase|secret|token|api_?key|private_?key/i.test(field);

/** Hides the passwords of connection strings, malformed ones included. */
export function hidePasswords(text: string): string {
  return (
    text
      // Such a password may hold anything, so all goes up to the line's last "@".
      .replace(
        /\b((?:postgres\w*|pg|mysql2?|mariadb)[\w+]*:\/+[^\s:/]*):(?!\d+(?:\/[^\s@]*)?(?:\s|$)).*@/gi,
        `$1:${HIDDEN}@`,
      )
      .replace(/(:\/\/[^\s:/]*):[^\s"]*@/g, `$1:${HIDDEN}@`)
      .replace(/(?<=[?&; ])((?:ssl-?)?password\d?=|pwd=)('[^']*'|[^\s&"]+)/gi, `$1${HIDDEN}`)
  );
}

/** Hides these values in what a database or a parser has said. It may have quoted only a part of one. */
export function withoutSecrets(text: string, secrets: string[]): string {
  const hidden = new Array<boolean>(text.length).fill(false);
  for (const secret of secrets.filter(Boolean)) {
    const length = Math.min(PART_LENGTH, secret.length);
    for (let at = 0; at + length <= text.length; at++) {
      if (secret.includes(text.slice(at, at + length))) hidden.fill(true, at, at + length);
    }
  }
  return hidden.map((isHidden, at) => (!isHidden ? text[at] : hidden[at - 1] ? '' : HIDDEN)).join('');
}
