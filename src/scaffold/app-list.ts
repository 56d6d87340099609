// Adds an app to the `apps` list in a knexfile's text, and keeps the file's own layout.

/** `apps: [`, with or without quotes around the key, unless it follows a `//` on its line. */
const LIST_OPENING = /(?<=^(?:(?!\/\/).)*)\bapps['"]?\s*:\s*\[/gm;
/** A comment, a string, or any other character but space. */
const TOKEN = /\/\/.*|\/\*[^]*?\*\/|(['"`])(?:\\.|(?!\1)[^\\])*\1|\S/g;

/** The text from after a list's opening bracket to the end of its last code, or nothing if the list is never closed. */
function listContent(textAfterBracket: string): string | undefined {
  let depth = 1;
  let codeEnd = 0;
  for (const match of textAfterBracket.matchAll(TOKEN)) {
    const [token] = match;
    if (token === '[') depth++;
    if (token === ']') depth--;
    if (depth === 0) return textAfterBracket.slice(0, codeEnd);
    const isComment = token.startsWith('//') || token.startsWith('/*');
    if (!isComment) codeEnd = match.index + token.length;
  }
  return undefined;
}

/** What to put after `content` to add an entry, with the list's own quotes, line breaks and trailing comma. */
function addition(content: string, name: string): string {
  const entry = content.includes('"') ? `"${name}"` : `'${name}'`;
  if (content === '') return entry;
  const spacing = /\n\s*/.exec(content)?.[0] ?? ' ';
  return content.endsWith(',') ? `${spacing}${entry},` : `,${spacing}${entry}`;
}

/** The knexfile's text with `name` at the end of its list of apps, if it has exactly one list and that is plain to see. */
export function withApp(text: string, name: string): string | undefined {
  const [opening, secondOpening] = text.matchAll(LIST_OPENING);
  if (!opening || secondOpening) return undefined;
  const contentStart = opening.index + opening[0].length;
  const content = listContent(text.slice(contentStart));
  if (content === undefined) return undefined;
  const contentEnd = contentStart + content.length;
  return text.slice(0, contentEnd) + addition(content, name) + text.slice(contentEnd);
}
