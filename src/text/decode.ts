import { isAscii, isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { errorAt, type SeedError, type SeedErrorCode } from '../errors/seed-error.js';
import { countNewlines } from './lines.js';
import loadIconv from './load-iconv.cjs';
import { completeLength, indexOfInvalidLine, indexOfNonAscii, isUtf8At } from './utf8.js';

type IconvDecoder = ReturnType<typeof Iconv.getDecoder>;

/** Enough of a file to hold a byte-order mark or an XML declaration. */
const HEAD_BYTES = 256;
const UTF8_MARK_BYTES = 3;
const XML_DECLARED_ENCODING = /^\s*<\?xml[^>]*encoding=["']([\w-]+)["']/;
/** The bytes themselves show these encodings, so a declaration of one is ignored. */
const UNICODE_OR_ASCII = /^(utf|(us-)?ascii)/i;
/** What iconv-lite gives for a byte that the encoding doesn't have. */
const REPLACEMENT_CHARACTER = '\ufffd';

/**
 * What other encodings look like when they are read as Windows-1252. UTF-8 turns an accented letter into `Ã©` and a
 * curly quote into `â€™`. Another script's code page gives six varied characters beyond ASCII in a row.
 */
const MISREAD_AS_WINDOWS_1252 = /[ÂÃ][¡-¿]|â€|([¡-ÿ])(?!\1)([¡-ÿ])(?!\1|\2)[¡-ÿ]{4}/;
/** Enough characters of one chunk for that pattern to match across the start of the next. */
const OVERLAP_CHARACTERS = 8;

/** The UTF-16 or UTF-32 encoding that the first bytes show: by their mark, or by the zero bytes that ASCII gets. */
export function wideEncoding(head: Buffer): string | undefined {
  const [first, second, third, fourth] = head;
  if (first === 0xff && second === 0xfe) return third === 0 && fourth === 0 ? 'utf-32le' : 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0 && second === 0 && third === 0xfe && fourth === 0xff) return 'utf-32be';
  if (first && second === 0 && fourth === 0) return 'utf-16le';
  if (first === 0 && second && third === 0) return 'utf-16be';
  return undefined;
}

export function hasUtf8Mark(head: Buffer): boolean {
  return head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
}

/**
 * Turns a file's bytes into text, however they are cut into chunks. A byte-order mark or a declaration decides the
 * encoding. Without one, the first character beyond ASCII does: it is valid UTF-8, or else the file is Windows-1252.
 */
export class Decoder {
  /** Bytes not yet decoded: the head of the file, or a character that the next chunk completes. */
  private pending: Buffer = Buffer.alloc(0);
  private hasReadHead = false;
  /** `ascii` means that nothing has decided the encoding yet. */
  private mode: 'ascii' | 'utf-8' | IconvDecoder = 'ascii';
  private encoding = 'UTF-8';
  /** In UTF-16, a byte left over at the end means that the file was cut short. */
  private oddBytes = 0;
  /** The line on which the next chunk starts. */
  private line = 1;
  /** The end of the text so far. It is set only when Windows-1252 is a guess, which every chunk must bear out. */
  private guessedTail: string | undefined;

  /**
   * @param file The file's name, for messages.
   * @param declaredEncoding The encoding that the caller found named in the file.
   * @param errorCode The code of this decoder's errors, which depends on what the file is for.
   */
  constructor(
    private readonly file: string,
    private readonly warn: (message: string) => void,
    private readonly declaredEncoding?: string,
    private readonly errorCode: SeedErrorCode = 'SEED_HOOK',
  ) {}

  write(chunk: Buffer): string {
    this.pending = this.pending.length > 0 ? Buffer.concat([this.pending, chunk]) : chunk;
    if (!this.hasReadHead && this.pending.length < HEAD_BYTES) return '';
    return this.decodePending({ isLast: false });
  }

  end(): string {
    const text = this.decodePending({ isLast: true });
    if (this.oddBytes > 0) throw this.invalidBytes(this.line);
    if (typeof this.mode === 'string') return text;
    return text + (this.mode.end() ?? '');
  }

  private decodePending({ isLast }: { isLast: boolean }): string {
    if (!this.hasReadHead) this.readHead();
    // iconv-lite holds back an incomplete character itself.
    const takesAll = isLast || typeof this.mode !== 'string';
    const length = takesAll ? this.pending.length : completeLength(this.pending);
    const bytes = this.pending.subarray(0, length);
    this.pending = this.pending.subarray(length);

    if (this.mode === 'ascii' && !isAscii(bytes)) this.guessEncoding(bytes);
    const text = this.decode(bytes);
    this.line += countNewlines(text);
    return text;
  }

  /** Takes the encoding from a byte-order mark or a declaration, if the file starts with one. */
  private readHead(): void {
    this.hasReadHead = true;
    const wide = wideEncoding(this.pending);
    if (wide) {
      this.useEncoding(wide);
    } else if (hasUtf8Mark(this.pending)) {
      this.mode = 'utf-8';
      this.pending = this.pending.subarray(UTF8_MARK_BYTES);
    } else {
      const head = this.pending.toString('latin1', 0, HEAD_BYTES);
      const declared = this.declaredEncoding ?? XML_DECLARED_ENCODING.exec(head)?.[1];
      if (declared && !UNICODE_OR_ASCII.test(declared)) this.useEncoding(declared);
    }
  }

  private useEncoding(encoding: string): void {
    const iconv = loadIconv();
    if (!iconv.encodingExists(encoding)) throw this.error(`the encoding ${String(encoding)} is unknown.`);
    this.encoding = encoding;
    this.mode = iconv.getDecoder(encoding);
  }

  private guessEncoding(bytes: Buffer): void {
    const at = indexOfNonAscii(bytes);
    if (isUtf8At(bytes, at)) {
      this.mode = 'utf-8';
      return;
    }
    const line = this.line + countNewlines(bytes.toString('latin1', 0, at));
    this.warn(`${this.file}:${line}: this is not UTF-8, so the file was read as Windows-1252.`);
    this.useEncoding('Windows-1252');
    this.guessedTail = '';
  }

  private decode(bytes: Buffer): string {
    if (this.mode === 'ascii') return bytes.toString('latin1');
    if (this.mode === 'utf-8') {
      if (!isUtf8(bytes)) throw this.invalidBytes(this.line + indexOfInvalidLine(bytes));
      return bytes.toString('utf8');
    }
    const text = this.mode.write(bytes);
    if (this.guessedTail !== undefined) this.checkGuess(this.guessedTail, text);
    if (this.encoding.startsWith('utf-16')) this.oddBytes = (this.oddBytes + bytes.length) % 2;
    // A Unicode file may hold the replacement character on purpose.
    const invalidAt = this.encoding.startsWith('utf') ? -1 : text.indexOf(REPLACEMENT_CHARACTER);
    if (invalidAt !== -1) throw this.invalidBytes(this.line + countNewlines(text, 0, invalidAt));
    return text;
  }

  private checkGuess(previousTail: string, text: string): void {
    const joined = previousTail + text;
    this.guessedTail = joined.slice(-OVERLAP_CHARACTERS);
    const at = joined.search(MISREAD_AS_WINDOWS_1252);
    if (at === -1) return;
    const line = this.line + countNewlines(text, 0, at - previousTail.length);
    throw this.error('this file is neither all UTF-8 nor Windows-1252. Save the whole file as UTF-8.', line);
  }

  private invalidBytes(line: number): SeedError {
    return this.error(`these bytes are not valid ${this.encoding}. Save the whole file as UTF-8.`, line);
  }

  private error(problem: string, line?: number): SeedError {
    return errorAt({ file: this.file, line }, problem, { code: this.errorCode });
  }
}

export function decodeAll(bytes: Buffer, decoder: Decoder): string {
  return decoder.write(bytes) + decoder.end();
}

export async function* decodeStream(chunks: AsyncIterable<Buffer>, decoder: Decoder): AsyncGenerator<string> {
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end();
}
