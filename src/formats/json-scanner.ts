import { SeedError } from '../errors/seed-error.js';
import { countNewlines } from '../text/lines.js';
import { closingQuote, JsonSyntaxError, parseRelaxedJson } from '../values/json.js';
import { MAX_NESTING } from '../values/types.js';
import { MAX_RECORD, tooLarge } from './record.js';

export interface Scanned {
  value: unknown;
  line: number;
}

const [QUOTE, SLASH, NEWLINE, MINUS] = [0x22, 0x2f, 0x0a, 0x2d];
/** Any number but a short whole one. Text that only looks so does no harm. */
const MAYBE_INEXACT = /(?:"\s*:|[[,])\s*(?:-0|-?\d{16}|-?\d+[.eE])/;
const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const isNumeric = (code: number): boolean =>
  isDigit(code) || code === 0x2e || (code | 0x20) === 0x65 || code === MINUS || code === 0x2b;

/** Where the comment at `at` ends: -1 if it has not yet, and `at + 1` if there is none. */
function commentEnd(text: string, at: number, last: boolean): number {
  const next = text[at + 1];
  if (next === undefined) return last ? at + 1 : -1;
  if (next !== '/' && next !== '*') return at + 1;
  const end = text.indexOf(next === '/' ? '\n' : '*/', at + 2);
  if (next === '/') return end === -1 && last ? text.length : end;
  return end === -1 ? -1 : end + 2;
}

/**
 * Finds the objects in a list, or in a bare sequence, wherever the text is cut into chunks. Each goes to JSON.parse,
 * unless it holds something that would be rounded or refused there.
 */
export class JsonScanner {
  private text = '';
  private line = 1;
  /** An unfinished record is scanned again only once the text has doubled, which keeps a long one linear. */
  private retryAt = 0;
  private state: 'start' | 'sequence' | 'item' | 'comma' | 'done' = 'start';
  private readonly found = { end: 0, lines: 0, exact: true };

  /** What stands between two records, with a little of each. It is empty once it has proved misleading. */
  private boundary: string | undefined;

  constructor(private readonly file: string) {}

  write(chunk: string): Scanned[] {
    this.text += chunk;
    return this.text.length >= this.retryAt ? this.scan(false) : [];
  }

  end(): Scanned[] {
    const records = this.scan(true);
    if (this.text.startsWith('{')) this.parse(this.text, false);
    if (this.text) throw this.fault('a comment is never closed');
    if (this.state === 'item' || this.state === 'comma') throw this.fault('the file ends before its list is closed');
    return records;
  }

  private fault(problem: string, line = this.line): SeedError {
    return new SeedError(`${this.file}:${line}: this is not valid JSON: ${problem}.`);
  }

  private scan(last: boolean): Scanned[] {
    const { text, found } = this;
    const records: Scanned[] = [];
    let at = 0;
    while (at < text.length) {
      const char = text[at];
      if (char === '{' && this.state !== 'comma' && this.state !== 'done') {
        if (records.length > 0) this.boundary ??= text.slice(found.end - 1, at + 3);
        let value = this.guess(text, at);
        if (value === undefined) {
          if (!this.measure(text, at, last)) break;
          if (found.end - at > MAX_RECORD) throw tooLarge(this.file, this.line);
          value = this.parse(text.slice(at, found.end), found.exact);
        }
        records.push({ value, line: this.line });
        this.state = this.state === 'item' ? 'comma' : 'sequence';
        this.line += found.lines;
        at = found.end;
      } else if (char === '/') {
        const end = commentEnd(text, at, last);
        if (end === -1) break;
        if (end === at + 1) this.punctuate(char);
        this.line += countNewlines(text, at, end);
        at = end;
      } else {
        if (char === '\n') this.line++;
        else if (char !== ' ' && char !== '\t' && char !== '\r') this.punctuate(char);
        at++;
      }
    }
    this.text = text.slice(at);
    this.retryAt = Math.min(this.text.length * 2, MAX_RECORD + 1);
    if (this.text.length > MAX_RECORD) throw tooLarge(this.file, this.line);
    return records;
  }

  private punctuate(char: string | undefined): void {
    const { state } = this;
    if ((char === '[' && state === 'start') || (char === ',' && state === 'comma')) this.state = 'item';
    else if (char === ']' && (state === 'item' || state === 'comma')) this.state = 'done';
    else {
      const wanted = {
        start: 'a list of records',
        sequence: 'a record',
        item: 'a record',
        comma: '"," or "]"',
        done: 'the end',
      };
      throw this.fault(`expected ${wanted[state]}, but found ${JSON.stringify(char)}`);
    }
  }

  /** Most records are short and plain, and end as the first did. If the text up to there parses, it is the record. */
  private guess(text: string, start: number): unknown {
    if (!this.boundary) return undefined;
    const end = text.indexOf(this.boundary, start) + 1;
    const source = end > 0 && end - start <= MAX_NESTING * 2 ? text.slice(start, end) : undefined;
    if (source !== undefined && !MAYBE_INEXACT.test(source)) {
      try {
        this.found.end = end;
        this.found.lines = countNewlines(source);
        return JSON.parse(source);
      } catch {
        this.boundary = '';
      }
    }
    // Searching in vain costs more than measuring does.
    if (end === 0 && text.length - start > 1024) this.boundary = '';
    return undefined;
  }

  /** Fills in `found` for the object that opens at `start`, and says whether it closes. */
  private measure(text: string, start: number, last: boolean): boolean {
    let depth = 0;
    let lines = 0;
    let exact = true;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        if ((at = closingQuote(text, at)) === -1) return false;
      } else if ((code | 0x20) === 0x7b) {
        if (++depth > MAX_NESTING) this.parse(text.slice(start, at + 1) + '[[', false);
      } else if ((code | 0x20) === 0x7d) {
        if (--depth > 0) continue;
        this.found.end = at + 1;
        this.found.lines = lines;
        this.found.exact = exact;
        return true;
      } else if (code === NEWLINE) lines++;
      else if (isDigit(code) || code === MINUS) {
        const from = at;
        while (isDigit(text.charCodeAt(at + 1))) at++;
        if (code !== MINUS && at - from < 15 && !isNumeric(text.charCodeAt(at + 1))) continue;
        while (isNumeric(text.charCodeAt(at + 1))) at++;
        const number = text.slice(from, at + 1);
        exact &&= String(Number(number)) === number;
      } else if (code === SLASH) {
        const end = commentEnd(text, at, last);
        if (end === -1) return false;
        lines += countNewlines(text, at, end);
        at = end - 1;
      }
    }
    return false;
  }

  private parse(source: string, exact: boolean): unknown {
    try {
      if (exact) return JSON.parse(source);
    } catch {
      // Our own parser takes comments and trailing commas, and knows where the fault is.
    }
    try {
      return parseRelaxedJson(source);
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw this.fault(error.message, this.line + countNewlines(source, 0, error.offset));
    }
  }
}
