// Reads, writes and compares JSON without rounding. JSON.parse and JSON.stringify pass every number through a double.
import { HIDDEN, looksSecret } from '../errors/secrets.js';
import { ValueError } from '../errors/seed-error.js';
import { plainNumber } from './numbers.js';
import { isRawObject, MAX_NESTING, UnquotedScalar, type Raw, type RawObject } from './types.js';

export class JsonSyntaxError extends Error {
  constructor(
    message: string,
    /** Where the fault is in the text. */
    readonly offset: number,
  ) {
    super(message);
  }
}

const NUMBER_OR_KEYWORD = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])|true\b|false\b|null\b/y;
/** Python, and so Django, writes these floats, which JSON has no word for. */
const NON_FINITE = /NaN\b|-?Infinity\b/y;
const SPACE = /[ \t\r\n]*/y;
const COMMENT = /\/\/.*|\/\*[^]*?\*\//y;
/** The last `"name":` in a text. */
const LAST_KEY = /"([^"]*)"\s*:[^:]*$/;
const BACKSLASH = 0x5c;

/** An error quotes at most this many characters of what it found. */
const MAX_QUOTED = 20;
/** How far back an error looks for the key whose value it would quote. */
const KEY_SEARCH_CHARACTERS = 200;

/** Where the string that opens at `start` closes, or -1. */
export function closingQuote(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return -1;
}

/** A recursive-descent parser. A number that a double would respell stays as written, in an `UnquotedScalar`. */
class JsonParser {
  private at = 0;
  private readonly isRelaxed: boolean;

  constructor(
    private readonly text: string,
    options: { isRelaxed: boolean },
  ) {
    this.isRelaxed = options.isRelaxed;
  }

  parseDocument(): Raw {
    const value = this.parseValue(0);
    if (this.peek() !== undefined) throw this.unexpected('the end');
    return value;
  }

  private parseValue(depth: number): Raw {
    if (depth > MAX_NESTING) throw new JsonSyntaxError(`values nest more than ${MAX_NESTING} deep`, this.at);
    if (this.peek() === '"') return this.parseString();
    if (this.take('[')) return this.parseList(depth);
    if (this.take('{')) return this.parseObject(depth);
    return this.parseWord();
  }

  private parseList(depth: number): Raw[] {
    const list: Raw[] = [];
    this.parseItemsUntil(']', () => {
      list.push(this.parseValue(depth + 1));
    });
    return list;
  }

  private parseObject(depth: number): RawObject {
    const entries: [string, Raw][] = [];
    this.parseItemsUntil('}', () => {
      if (this.peek() !== '"') throw this.unexpected('a name in double quotes');
      const key = this.parseString();
      if (!this.take(':')) throw this.unexpected('":"');
      entries.push([key, this.parseValue(depth + 1)]);
    });
    // Unlike an assignment, this takes "__proto__" for an ordinary key.
    return Object.fromEntries(entries);
  }

  private parseItemsUntil(closer: string, parseItem: () => void): void {
    if (this.take(closer)) return;
    do {
      const isAfterTrailingComma = this.isRelaxed && this.peek() === closer;
      if (isAfterTrailingComma) break;
      parseItem();
    } while (this.take(','));
    if (!this.take(closer)) throw this.unexpected(`"," or "${closer}"`);
  }

  private parseString(): string {
    const start = this.at;
    const end = closingQuote(this.text, start);
    if (end === -1) throw new JsonSyntaxError('a string is never closed', start);
    this.at = end + 1;
    try {
      return JSON.parse(this.text.slice(start, this.at)) as string;
    } catch {
      throw new JsonSyntaxError('a string holds a line break, a control character or a stray backslash', start);
    }
  }

  private parseWord(): Raw {
    let word = this.takeMatch(NUMBER_OR_KEYWORD);
    if (this.isRelaxed) word ??= this.takeMatch(NON_FINITE);
    if (word === undefined) throw this.unexpected('a value');
    if (word === 'true') return true;
    if (word === 'false') return false;
    if (word === 'null') return null;
    const number = Number(word);
    return String(number) === word ? number : new UnquotedScalar(word);
  }

  /** Moves past what a sticky pattern matches here, and returns that text. */
  private takeMatch(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const matched = pattern.exec(this.text)?.[0];
    if (matched !== undefined) this.at += matched.length;
    return matched;
  }

  /** Moves past spaces and comments, and returns the next character. */
  private peek(): string | undefined {
    this.takeMatch(SPACE);
    while (this.isRelaxed && this.text[this.at] === '/' && this.takeMatch(COMMENT)) this.takeMatch(SPACE);
    return this.text[this.at];
  }

  /** Moves past `char` if it comes next. */
  private take(char: string): boolean {
    if (this.peek() !== char) return false;
    this.at++;
    return true;
  }

  private unexpected(expected: string): JsonSyntaxError {
    const textAhead = this.text.slice(this.at, this.at + MAX_QUOTED);
    const textBehind = this.text.slice(Math.max(0, this.at - KEY_SEARCH_CHARACTERS), this.at);
    const found = /^\S+/.exec(textAhead)?.[0];
    const key = LAST_KEY.exec(textBehind)?.[1];
    const shown = found && key && looksSecret(key) ? HIDDEN : found;
    return new JsonSyntaxError(`expected ${expected}, but found ${shown ?? 'the end'}`, this.at);
  }
}

/** Reads strict JSON, or throws a JsonSyntaxError. */
export function parseJson(text: string): Raw {
  return new JsonParser(text, { isRelaxed: false }).parseDocument();
}

/** Like `parseJson`, but it also takes comments, trailing commas, `NaN` and `Infinity`. */
export function parseRelaxedJson(text: string): Raw {
  return new JsonParser(text, { isRelaxed: true }).parseDocument();
}

/** Like `parseJson`, for text that is a field's value. It throws a ValueError. */
export function parseJsonValue(text: string): Raw {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonSyntaxError) throw new ValueError(`is not valid JSON: ${error.message}`);
    throw error;
  }
}

/** What stands between the brackets of a list or an object. */
function joinItems(items: string[], indent: string, margin: string): string {
  if (!indent || items.length === 0) return items.join(',');
  const newLine = `\n${margin}${indent}`;
  return `${newLine}${items.join(`,${newLine}`)}\n${margin}`;
}

/**
 * Like `JSON.stringify`, but exact for `UnquotedScalar` numbers and big integers, and it refuses what JSON cannot hold.
 * `indent` is one level of indentation, and `margin` is that of the line on which the value starts.
 */
export function stringifyJson(value: unknown, indent = '', margin = ''): string {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return JSON.stringify(value);
  if (value instanceof Date) return JSON.stringify(value);
  if (value instanceof UnquotedScalar || typeof value === 'bigint' || typeof value === 'number') {
    const text = value instanceof UnquotedScalar ? value.json : String(value);
    if (/NaN|Infinity/.test(text)) throw new ValueError(`holds ${text}, which JSON cannot`);
    return text;
  }
  const innerMargin = margin + indent;
  if (Array.isArray(value)) {
    const items = value.map((item) => stringifyJson(item, indent, innerMargin));
    return `[${joinItems(items, indent, margin)}]`;
  }
  if (!isRawObject(value)) throw new ValueError('holds something that JSON cannot');
  const colon = indent ? ': ' : ':';
  const members = Object.entries(value).map(
    ([key, item]) => JSON.stringify(key) + colon + stringifyJson(item, indent, innerMargin),
  );
  return `{${joinItems(members, indent, margin)}}`;
}

/** The same value with sorted keys, and with each number in its shortest spelling. */
function canonicalValue(value: Raw): Raw {
  if (value instanceof UnquotedScalar || typeof value === 'number') {
    return new UnquotedScalar(plainNumber(String(value)));
  }
  if (Array.isArray(value)) return value.map(canonicalValue);
  if (!isRawObject(value)) return value;
  const sorted = Object.entries(value).sort(([leftKey], [rightKey]) => (leftKey < rightKey ? -1 : 1));
  return Object.fromEntries(sorted.map(([key, item]) => [key, canonicalValue(item)]));
}

export function canonicalJson(text: string): string {
  return stringifyJson(canonicalValue(parseJson(text)));
}

/** Whether two JSON texts mean the same, spacing and key order aside. */
export function sameJson(left: string, right: string): boolean {
  try {
    return left === right || canonicalJson(left) === canonicalJson(right);
  } catch (error) {
    if (error instanceof JsonSyntaxError || error instanceof ValueError) return false;
    throw error;
  }
}
