import { isAscii, isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { SeedError } from '../errors/seed-error.js';
import { countNewlines } from './lines.js';
import iconv from './load-iconv.cjs';

/** Enough of a file to hold a byte-order mark or an XML declaration. */
const HEAD_BYTES = 256;

/** What UTF-8, or another script's code page, looks like when it is read as Windows-1252. */
const NOT_WESTERN = /[ÂÃ][¡-¿]|â€|([¡-ÿ])(?!\1)([¡-ÿ])(?!\1|\2)[¡-ÿ]{4}/;

/** The wide encoding that the first bytes show: by their mark, or by the zero bytes that ASCII gets in it. */
export function wideEncoding(head: Buffer): string | undefined {
  const [a, b, c, d] = head;
  if (a === 0xff && b === 0xfe) return c === 0 && d === 0 ? 'utf-32le' : 'utf-16le';
  if (a === 0xfe && b === 0xff) return 'utf-16be';
  if (a === 0 && b === 0 && c === 0xfe && d === 0xff) return 'utf-32be';
  if (a && b === 0 && d === 0) return 'utf-16le';
  if (a === 0 && b && c === 0) return 'utf-16be';
  return undefined;
}

export const hasUtf8Mark = (head: Buffer): boolean => head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;

/** How many bytes the UTF-8 character that starts with `lead` has. */
const widthOf = (lead: number): number => (lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1);

/** The length of `bytes` without a last character that is still incomplete. */
function completeLength(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes.readUInt8(bytes.length - back);
    if (byte < 0x80 || byte >= 0xc0) return widthOf(byte) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

/**
 * Turns a file's bytes into text, however they are cut into chunks. A mark or a declaration settles the encoding.
 * Without one, the first character beyond ASCII does: it is either valid UTF-8, or the file is Windows-1252.
 */
export class Decoder {
  private held: Buffer = Buffer.alloc(0);
  private started = false;
  private mode: 'ascii' | 'utf-8' | ReturnType<typeof Iconv.getDecoder> = 'ascii';
  private encoding = 'UTF-8';
  private bytesLeft = 0;
  private line = 1;
  /** Once the encoding has been guessed, the last few characters, for checking the guess across chunks. */
  private guessed: string | undefined;

  constructor(
    private readonly file: string,
    private readonly warn: (message: string) => void,
    private readonly declared?: string,
  ) {}

  write(chunk: Buffer): string {
    this.held = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    return this.started || this.held.length >= HEAD_BYTES ? this.drain({ last: false }) : '';
  }

  end(): string {
    const text = this.drain({ last: true });
    if (this.bytesLeft > 0) throw this.damaged('');
    return typeof this.mode === 'string' ? text : text + (this.mode.end() ?? '');
  }

  private start(): void {
    this.started = true;
    const wide = wideEncoding(this.held);
    const head = this.held.toString('latin1', 0, HEAD_BYTES);
    const declared = this.declared ?? /^\s*<\?xml[^>]*encoding=["']([\w-]+)["']/.exec(head)?.[1];
    if (wide) this.use(wide);
    else if (hasUtf8Mark(this.held)) [this.mode, this.held] = ['utf-8', this.held.subarray(3)];
    else if (declared && !/^(utf|(us-)?ascii)/i.test(declared)) this.use(declared);
  }

  private use(encoding: string): void {
    if (!iconv().encodingExists(encoding)) {
      throw new SeedError(`${this.file}: the encoding ${String(encoding)} is unknown.`);
    }
    this.encoding = encoding;
    this.mode = iconv().getDecoder(encoding);
  }

  private drain({ last }: { last: boolean }): string {
    if (!this.started) this.start();
    const length = last || typeof this.mode !== 'string' ? this.held.length : completeLength(this.held);
    const bytes = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    if (this.mode === 'ascii' && !isAscii(bytes)) this.choose(bytes);
    const text = this.convert(bytes);
    this.line += countNewlines(text);
    return text;
  }

  private choose(bytes: Buffer): void {
    const at = bytes.findIndex((byte) => byte >= 0x80);
    if (isUtf8(bytes.subarray(at, at + widthOf(bytes.readUInt8(at))))) {
      this.mode = 'utf-8';
      return;
    }
    const line = this.line + countNewlines(bytes.toString('latin1', 0, at));
    this.warn(`${this.file}:${line}: this is not UTF-8, so the file was read as Windows-1252.`);
    this.use('Windows-1252');
    this.guessed = '';
  }

  private convert(bytes: Buffer): string {
    if (this.mode === 'ascii') return bytes.toString('latin1');
    if (this.mode === 'utf-8') {
      if (isUtf8(bytes)) return bytes.toString('utf8');
      const lines = bytes.toString('latin1').split('\n');
      throw this.damaged('\n'.repeat(lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')))));
    }
    const text = this.mode.write(bytes);
    if (this.guessed !== undefined) this.checkGuess(this.guessed, text);
    if (this.encoding.startsWith('utf-16')) this.bytesLeft = (this.bytesLeft + bytes.length) % 2;
    else if (!this.encoding.startsWith('utf') && text.includes('\ufffd')) {
      throw this.damaged(text.slice(0, text.indexOf('\ufffd')));
    }
    return text;
  }

  private checkGuess(before: string, text: string): void {
    const at = (before + text).search(NOT_WESTERN);
    this.guessed = (before + text).slice(-8);
    if (at === -1) return;
    const place = `${this.file}:${this.line + countNewlines(text, 0, at - before.length)}`;
    throw new SeedError(`${place}: this file is neither all UTF-8 nor Windows-1252. Save the whole file as UTF-8.`);
  }

  private damaged(before: string): SeedError {
    const place = `${this.file}:${this.line + countNewlines(before)}`;
    return new SeedError(`${place}: these bytes are not valid ${this.encoding}. Save the whole file as UTF-8.`);
  }
}

export function decodeAll(bytes: Buffer, decoder: Decoder): string {
  return decoder.write(bytes) + decoder.end();
}

export async function* decodeStream(chunks: AsyncIterable<Buffer>, decoder: Decoder): AsyncGenerator<string> {
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end();
}
