import type { SeedError } from '../../errors/seed-error.js';
import { countNewlines } from '../../text/lines.js';
import { closingQuote, JsonSyntaxError, parseRelaxedJson } from '../../values/json.js';
import { DOUBLE_DIGITS } from '../../values/numbers.js';
import { MAX_NESTING } from '../../values/types.js';
import { fixtureError, MAX_RECORD_CHARACTERS, recordTooLarge } from '../errors.js';

export interface ScannedObject {
  value: unknown;
  /** The line on which the object opens. */
  line: number;
}

/** The scanner's states between objects, each with what it expects next. A `sequence` has no list around it. */
const EXPECTED = {
  start: 'a list of records',
  sequence: 'a record',
  beforeItem: 'a record',
  afterItem: '"," or "]"',
  afterList: 'the end',
};

const NEWLINE = 0x0a;
const QUOTE = 0x22;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const SLASH = 0x2f;
const ZERO = 0x30;
const NINE = 0x39;
const UPPER_E = 0x45;
const LOWER_E = 0x65;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** Any number but a short whole one, where a value may stand. A match inside a string costs only time. */
const MAYBE_INEXACT_NUMBER = /(?:"\s*:|[[,])\s*(?:-0|-?\d{16}|-?\d+[.eE])/;
/** Each level takes two characters, so an object of this length cannot nest too deeply. */
const MAX_GUESSED_CHARACTERS = MAX_NESTING * 2;
/** A search for the boundary that fails over this many characters has cost more than measuring does. */
const MAX_FRUITLESS_SEARCH = 1024;
/** How much of an object's start, such as `{"m`, is part of the boundary. */
const BOUNDARY_OPENING_CHARACTERS = 3;

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}

function isNumberCharacter(code: number): boolean {
  return isDigit(code) || code === POINT || code === LOWER_E || code === UPPER_E || code === MINUS || code === PLUS;
}

/**
 * Finds the objects in a list, or in a bare sequence, wherever the text is cut into chunks. Each object goes to
 * JSON.parse, unless it holds something that would be rounded or refused there.
 */
export class JsonScanner {
  /** The text that is not yet scanned, which starts on `line`. */
  private text = '';
  private line: number;
  /** The list is part of a map, which goes on after it. */
  private readonly isInMap: boolean;
  private state: keyof typeof EXPECTED = 'start';
  private hasInputEnded = false;
  /** An unfinished object is scanned again only once the text has doubled, which keeps a long one linear. */
  private retryAtLength = 0;
  /** The latest object's end, its line feeds, and whether JSON.parse keeps its numbers. Reused to save allocations. */
  private readonly extent = { end: 0, newlines: 0, isExact: true };
  /** What stood between the first two objects, with a little of each, such as `},\n{"m`. */
  private boundary: string | undefined;
  /** It turns false once the boundary has proved misleading. */
  private trustsBoundary = true;

  /** `line` is the one on which the text starts. */
  constructor(
    private readonly file: string,
    { line = 1, isInMap = false } = {},
  ) {
    this.line = line;
    this.isInMap = isInMap;
  }

  /** Once a list inside a map has closed, the text after it and the line on which that starts. */
  get rest(): { text: string; line: number } | undefined {
    return this.isInMap && this.state === 'afterList' ? { text: this.text, line: this.line } : undefined;
  }

  /** The objects that the text so far completes. */
  write(chunk: string): ScannedObject[] {
    this.text += chunk;
    return this.text.length >= this.retryAtLength ? this.scan() : [];
  }

  /** The last objects. It throws if the text ends too soon. */
  end(): ScannedObject[] {
    this.hasInputEnded = true;
    const objects = this.scan();
    if (this.rest) return objects;
    // An object is left open, and the parser's error says where.
    if (this.text.startsWith('{')) this.parseExactly(this.text);
    if (this.text) throw this.syntaxError('a comment is never closed');
    const isInList = this.state === 'beforeItem' || this.state === 'afterItem';
    if (isInList) throw this.syntaxError('the file ends before its list is closed');
    return objects;
  }

  /** Takes as many objects off the front of the text as are complete. */
  private scan(): ScannedObject[] {
    const { text, extent } = this;
    const objects: ScannedObject[] = [];
    let at = 0;
    while (at < text.length) {
      const char = text.charAt(at);
      if (char === '{' && this.state !== 'afterItem' && this.state !== 'afterList') {
        if (objects.length > 0) this.boundary ??= text.slice(extent.end - 1, at + BOUNDARY_OPENING_CHARACTERS);
        const value = this.readUpToBoundary(text, at) ?? this.readMeasured(text, at);
        if (value === undefined) break;
        objects.push({ value, line: this.line });
        this.state = this.state === 'beforeItem' ? 'afterItem' : 'sequence';
        this.line += extent.newlines;
        at = extent.end;
      } else if (char === '/') {
        const end = this.commentEnd(text, at);
        if (end === -1) break;
        if (end === at + 1) throw this.unexpected(char);
        this.line += countNewlines(text, at, end);
        at = end;
      } else {
        if (char === '\n') this.line++;
        else if (char !== ' ' && char !== '\t' && char !== '\r') this.takePunctuation(char);
        at++;
        if (this.rest) break;
      }
    }
    this.text = text.slice(at);
    this.retryAtLength = Math.min(this.text.length * 2, MAX_RECORD_CHARACTERS + 1);
    this.checkSize(this.text.length);
    return objects;
  }

  private takePunctuation(char: string): void {
    const { state } = this;
    if (char === '[' && state === 'start') this.state = 'beforeItem';
    else if (char === ',' && state === 'afterItem') this.state = 'beforeItem';
    else if (char === ']' && (state === 'beforeItem' || state === 'afterItem')) this.state = 'afterList';
    else throw this.unexpected(char);
  }

  /** Where the comment at the slash `at` ends. It is -1 if the text ends first, and `at + 1` if there is no comment. */
  private commentEnd(text: string, at: number): number {
    const next = text[at + 1];
    if (next === '/') {
      const lineEnd = text.indexOf('\n', at + 2);
      return lineEnd === -1 && this.hasInputEnded ? text.length : lineEnd;
    }
    if (next === '*') {
      const closer = text.indexOf('*/', at + 2);
      return closer === -1 ? -1 : closer + 2;
    }
    return next === undefined && !this.hasInputEnded ? -1 : at + 1;
  }

  /**
   * The quick way to read the object at `start`. Most objects are short and plain, and end as the first did. If the
   * text up to the next boundary parses, it is the object. Otherwise the result is undefined.
   */
  private readUpToBoundary(text: string, start: number): unknown {
    if (this.boundary === undefined || !this.trustsBoundary) return undefined;
    const closingBrace = text.indexOf(this.boundary, start);
    if (closingBrace === -1) {
      if (text.length - start > MAX_FRUITLESS_SEARCH) this.trustsBoundary = false;
      return undefined;
    }
    const end = closingBrace + 1;
    if (end - start > MAX_GUESSED_CHARACTERS) return undefined;
    const source = text.slice(start, end);
    if (MAYBE_INEXACT_NUMBER.test(source)) return undefined;
    this.extent.end = end;
    this.extent.newlines = countNewlines(source);
    try {
      return JSON.parse(source);
    } catch {
      this.trustsBoundary = false;
      return undefined;
    }
  }

  /** The sure way to read the object at `start`. The result is undefined if the object is not yet complete. */
  private readMeasured(text: string, start: number): unknown {
    if (!this.measure(text, start)) return undefined;
    const { end, isExact } = this.extent;
    this.checkSize(end - start);
    const source = text.slice(start, end);
    if (!isExact) return this.parseExactly(source);
    try {
      return JSON.parse(source);
    } catch {
      // Our own parser takes comments and trailing commas, and knows where a fault is.
      return this.parseExactly(source);
    }
  }

  /** Fills in `extent` for the object that opens at `start`, and says whether the object closes. */
  private measure(text: string, start: number): boolean {
    let depth = 0;
    let newlines = 0;
    let isExact = true;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        at = closingQuote(text, at);
        if (at === -1) return false;
      } else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
        depth++;
        // The parser throws here: at an earlier fault if there is one, and else at the depth.
        if (depth > MAX_NESTING) this.parseExactly(`${text.slice(start, at + 1)}[[`);
      } else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) {
        depth--;
        if (depth > 0) continue;
        this.extent.end = at + 1;
        this.extent.newlines = newlines;
        this.extent.isExact = isExact;
        return true;
      } else if (code === NEWLINE) {
        newlines++;
      } else if (isDigit(code) || code === MINUS) {
        const numberStart = at;
        while (isDigit(text.charCodeAt(at + 1))) at++;
        const isShortAndPositive = code !== MINUS && at - numberStart < DOUBLE_DIGITS;
        if (isShortAndPositive && !isNumberCharacter(text.charCodeAt(at + 1))) continue;
        while (isNumberCharacter(text.charCodeAt(at + 1))) at++;
        const numeral = text.slice(numberStart, at + 1);
        isExact &&= String(Number(numeral)) === numeral;
      } else if (code === SLASH) {
        const end = this.commentEnd(text, at);
        if (end === -1) return false;
        newlines += countNewlines(text, at, end);
        at = end - 1;
      }
    }
    return false;
  }

  /** Parses with our own parser, which is slower than JSON.parse but rounds nothing. */
  private parseExactly(source: string): unknown {
    try {
      return parseRelaxedJson(source);
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw this.syntaxError(error.message, this.line + countNewlines(source, 0, error.offset));
    }
  }

  private checkSize(characters: number): void {
    if (characters > MAX_RECORD_CHARACTERS) throw recordTooLarge({ file: this.file, line: this.line });
  }

  private unexpected(char: string): SeedError {
    return this.syntaxError(`expected ${EXPECTED[this.state]}, but found ${JSON.stringify(char)}`);
  }

  private syntaxError(problem: string, line = this.line): SeedError {
    return fixtureError({ file: this.file, line }, `this is not valid JSON: ${problem}`);
  }
}
