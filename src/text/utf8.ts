import { isUtf8 } from 'node:buffer';

const FIRST_NON_ASCII = 0x80;
/** Bytes from here up start a character. Those between ASCII and here continue one. */
const FIRST_LEAD_BYTE = 0xc0;
const MAX_CHARACTER_BYTES = 4;

/** How many bytes the character that starts with `lead` has. */
function widthOf(lead: number): number {
  if (lead >= 0xf0) return 4;
  if (lead >= 0xe0) return 3;
  return lead >= FIRST_LEAD_BYTE ? 2 : 1;
}

/** The length of `bytes` without a last character that is still incomplete. */
export function completeLength(bytes: Buffer): number {
  const earliest = Math.max(0, bytes.length - (MAX_CHARACTER_BYTES - 1));
  for (let at = bytes.length - 1; at >= earliest; at--) {
    const byte = bytes.readUInt8(at);
    const startsCharacter = byte < FIRST_NON_ASCII || byte >= FIRST_LEAD_BYTE;
    if (startsCharacter) return at + widthOf(byte) > bytes.length ? at : bytes.length;
  }
  return bytes.length;
}

export function indexOfNonAscii(bytes: Buffer): number {
  return bytes.findIndex((byte) => byte >= FIRST_NON_ASCII);
}

/** Whether a valid UTF-8 character starts at that offset. */
export function isUtf8At(bytes: Buffer, at: number): boolean {
  const width = widthOf(bytes.readUInt8(at));
  return isUtf8(bytes.subarray(at, at + width));
}

/** The first line that is not valid UTF-8, counted from 0. */
export function indexOfInvalidLine(bytes: Buffer): number {
  // Latin-1 turns each byte into one character and back.
  const lines = bytes.toString('latin1').split('\n');
  return lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')));
}
