import { HIDDEN, looksSecret } from '../errors/secrets.js';
import { ValueError } from '../errors/seed-error.js';
import { plainNumber } from './numbers.js';
import { Bare, isRawObject, MAX_NESTING, type Raw, type RawObject } from './types.js';

export class JsonSyntaxError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])|true\b|false\b|null\b/y;
const NON_FINITE = /NaN\b|-?Infinity\b/y;
const SPACE = /[ \t\r\n]*/y;
const COMMENT = /\/\/.*|\/\*[^]*?\*\//y;

/** Where the string that opens at `start` closes, or -1. */
export function closingQuote(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let slashes = 0;
    while (text.charCodeAt(at - 1 - slashes) === 0x5c) slashes++;
    if (slashes % 2 === 0) return at;
  }
  return -1;
}

/** Reads JSON without rounding: a number that a double would respell stays as written. */
class Parser {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly relaxed: boolean,
  ) {}

  document(): Raw {
    const value = this.value(0);
    if (this.peek() !== undefined) throw this.unexpected('the end');
    return value;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private peek(): string | undefined {
    do this.match(SPACE);
    while (this.relaxed && this.text[this.at] === '/' && this.match(COMMENT));
    return this.text[this.at];
  }

  private take(char: string): boolean {
    if (this.peek() !== char) return false;
    this.at++;
    return true;
  }

  private unexpected(wanted: string): JsonSyntaxError {
    const found = /^\S{1,20}/.exec(this.text.slice(this.at, this.at + 20))?.[0];
    const key = /"([^"]*)"\s*:[^:]*$/.exec(this.text.slice(Math.max(0, this.at - 200), this.at))?.[1];
    const shown = found && key && looksSecret(key) ? HIDDEN : found;
    return new JsonSyntaxError(`expected ${wanted}, but found ${shown ?? 'the end'}`, this.at);
  }

  private value(depth: number): Raw {
    if (depth > MAX_NESTING) throw new JsonSyntaxError(`values nest more than ${MAX_NESTING} deep`, this.at);
    if (this.peek() === '"') return this.string();
    if (this.take('[')) {
      const list: Raw[] = [];
      this.items(']', () => list.push(this.value(depth + 1)));
      return list;
    }
    if (this.take('{')) {
      const entries: [string, Raw][] = [];
      this.items('}', () => {
        if (this.peek() !== '"') throw this.unexpected('a name in double quotes');
        const key = this.string();
        if (!this.take(':')) throw this.unexpected('":"');
        entries.push([key, this.value(depth + 1)]);
      });
      return Object.fromEntries(entries);
    }
    // Python, and so Django, writes floats that JSON has no word for.
    const word = this.match(SCALAR) ?? (this.relaxed ? this.match(NON_FINITE) : undefined);
    if (word === undefined) throw this.unexpected('a value');
    if (/^[tfn]/.test(word)) return JSON.parse(word) as Raw;
    return String(Number(word)) === word ? Number(word) : new Bare(word);
  }

  private items(close: string, item: () => unknown): void {
    if (this.take(close)) return;
    do {
      if (this.relaxed && this.peek() === close) break;
      item();
    } while (this.take(','));
    if (!this.take(close)) throw this.unexpected(`"," or "${close}"`);
  }

  private string(): string {
    const [start, end] = [this.at, closingQuote(this.text, this.at)];
    if (end === -1) throw new JsonSyntaxError('a string is never closed', start);
    this.at = end + 1;
    try {
      return JSON.parse(this.text.slice(start, this.at)) as string;
    } catch {
      throw new JsonSyntaxError('a string holds a line break, a control character or a stray backslash', start);
    }
  }
}

export const parseJson = (text: string): Raw => new Parser(text, false).document();

/** Also takes comments, trailing commas, `NaN` and `Infinity`. */
export const parseRelaxedJson = (text: string): Raw => new Parser(text, true).document();

/** Like `JSON.stringify`, but exact for `Bare` numbers and big integers, and it refuses what JSON cannot hold. */
export function stringifyJson(value: unknown, indent = '', margin = ''): string {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return JSON.stringify(value);
  if (value instanceof Date) return JSON.stringify(value);
  if (value instanceof Bare || typeof value === 'bigint' || typeof value === 'number') {
    const text = value instanceof Bare ? value.json : String(value);
    if (/NaN|Infinity/.test(text)) throw new ValueError(`holds ${text}, which JSON cannot`);
    return text;
  }
  const inner = margin + indent;
  const wrap = (open: string, items: string[], close: string): string =>
    indent && items.length > 0
      ? `${open}\n${inner}${items.join(`,\n${inner}`)}\n${margin}${close}`
      : open + items.join(',') + close;
  if (Array.isArray(value)) {
    const items = value.map((item) => stringifyJson(item, indent, inner));
    return wrap('[', items, ']');
  }
  if (!isRawObject(value)) throw new ValueError('holds something that JSON cannot');
  const colon = indent ? ': ' : ':';
  const members = Object.entries(value).map(
    ([key, item]) => JSON.stringify(key) + colon + stringifyJson(item, indent, inner),
  );
  return wrap('{', members, '}');
}

function normalised(value: Raw): Raw {
  if (value instanceof Bare || typeof value === 'number') return new Bare(plainNumber(String(value)));
  if (Array.isArray(value)) return value.map(normalised);
  if (!isRawObject(value)) return value;
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, item]) => [key, normalised(item)])) satisfies RawObject;
}

/** Whether two JSON texts mean the same, spacing and key order aside. */
export function sameJson(a: string, b: string): boolean {
  try {
    return a === b || stringifyJson(normalised(parseJson(a))) === stringifyJson(normalised(parseJson(b)));
  } catch (error) {
    if (error instanceof JsonSyntaxError || error instanceof ValueError) return false;
    throw error;
  }
}
