// Turns edited text back into bytes, in the encoding that its file had.
import { isUtf8 } from 'node:buffer';
import { SeedError } from '../../errors/seed-error.js';
import { decodeAll, Decoder, hasUtf8Mark, wideEncoding } from '../../text/decode.js';
import { countNewlines } from '../../text/lines.js';
import loadIconv from '../../text/load-iconv.cjs';
import { fixtureError } from '../errors.js';

interface Encoding {
  name: string;
  hasMark: boolean;
}

const UTF8 = 'UTF-8';
const BYTE_ORDER_MARK = '\ufeff';
/** The mark is for text whose own first characters would be taken for a mark, or for UTF-16. */
const FALLBACKS: Encoding[] = [
  { name: UTF8, hasMark: false },
  { name: UTF8, hasMark: true },
];

function encodingOf(bytes: Buffer): Encoding {
  const wide = wideEncoding(bytes);
  if (!wide) return { name: isUtf8(bytes) ? UTF8 : 'Windows-1252', hasMark: hasUtf8Mark(bytes) };
  const mark = encode('', { name: wide, hasMark: true });
  return { name: wide, hasMark: mark.equals(bytes.subarray(0, mark.length)) };
}

function encode(text: string, { name, hasMark }: Encoding): Buffer {
  const marked = hasMark ? BYTE_ORDER_MARK + text : text;
  return name === UTF8 ? Buffer.from(marked) : loadIconv().encode(marked, name);
}

/** Decodes without warnings, which whoever first read the file has given. */
export function decode(bytes: Buffer, shown: string): string {
  return decodeAll(bytes, new Decoder(shown, () => undefined, undefined, 'SEED_FIXTURE'));
}

function readsAs(bytes: Buffer, text: string): boolean {
  try {
    return decode(bytes, '') === text;
  } catch (error) {
    if (error instanceof SeedError) return false;
    throw error;
  }
}

/** The line of the first character that the encoding lacks. */
function lineOfLoss(text: string, { name }: Encoding): number | undefined {
  const kept = loadIconv().decode(encode(text, { name, hasMark: false }), name);
  for (let at = 0; at < text.length; at++) {
    if (text[at] !== kept[at]) return 1 + countNewlines(text, 0, at);
  }
  return undefined;
}

/** Encodes text as `original` is encoded, and throws if that would not read back the same. */
export function encodeExactlyLike(original: Buffer, text: string, shown: string): Buffer {
  const encoding = encodingOf(original);
  const bytes = encode(text, encoding);
  if (readsAs(bytes, text)) return bytes;
  const advice = encoding.name === UTF8 ? '' : '. Save the file as UTF-8';
  const place = { file: shown, line: lineOfLoss(text, encoding) };
  throw fixtureError(place, `a new value cannot be written in the file's encoding, ${encoding.name}${advice}`);
}

/** Encodes text as `original` is encoded, or as UTF-8 if that encoding cannot hold it. Line ends stay as they are. */
export function encodeLike(original: Buffer, text: string, shown: string): Buffer {
  for (const encoding of [encodingOf(original), ...FALLBACKS]) {
    const bytes = encode(text, encoding);
    if (readsAs(bytes, text)) return bytes;
  }
  throw fixtureError({ file: shown }, 'the new text holds half of a surrogate pair, which is not valid Unicode');
}
