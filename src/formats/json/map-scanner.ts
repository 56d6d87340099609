// Reads a map of models a piece at a time, so that its lists of rows need not fit in memory.
import type { SeedError } from '../../errors/seed-error.js';
import { countNewlines } from '../../text/lines.js';
import { closingQuote, JsonSyntaxError, parseRelaxedJson } from '../../values/json.js';
import { holdsRows } from '../entries.js';
import { fixtureError, MAX_RECORD_CHARACTERS, recordTooLarge } from '../errors.js';
import { JsonScanner, type ScannedObject } from './scanner.js';

/** A member of the map: some of its list's rows, or else its whole value. */
export type ScannedMember = { key: string } & ({ rows: ScannedObject[] } | ScannedObject);

interface Token {
  /** A string with its quotes, a bracket or another mark, or a bare word. */
  text: string;
  start: number;
  end: number;
}

const SPACE = /\s*/y;
const COMMENT = /\/\/.*|\/\*[^]*?\*\//y;
const WORD_OR_MARK = /[\w.+-]+|[^]/y;
const DEPTH_CHANGES = new Map(Object.entries({ '{': 1, '[': 1, '}': -1, ']': -1 }));
/** A record has named its model within this many characters. */
const LOOKAHEAD_CHARACTERS = 256 * 1024;
/** A row is inside a list, which is inside the map. */
const ROW_DEPTH = 3;

function matchEnd(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** The tokens that are sure to be whole. A word or a comment at the end of the text may go on in the next chunk. */
function* tokensOf(text: string): Generator<Token, undefined> {
  for (let start = 0; ;) {
    start = matchEnd(SPACE, text, start) as number;
    const isComment = /^\/[/*]?$/.test(text.slice(start, start + 2));
    const pattern = isComment ? COMMENT : WORD_OR_MARK;
    const end = text[start] === '"' ? closingQuote(text, start) + 1 : matchEnd(pattern, text, start);
    if (!end || end === text.length) return;
    if (!isComment) yield { text: text.slice(start, end), start, end };
    start = end;
  }
}

/**
 * Whether a file that starts with this text is a map of models, as `isModelMap` would say of the whole object. The
 * answer is undefined while it takes more text.
 */
export function opensMap(head: string): boolean | undefined {
  let depth = 0;
  let recent: string[] = [];
  for (const { text, start } of tokensOf(head)) {
    if (depth === 0 && text !== '{') return false;
    if (depth === ROW_DEPTH && start > LOOKAHEAD_CHARACTERS) return true;
    const member = depth === 1 ? recent.join('') + text.charAt(0) : '';
    if (member === '"model":"' || member === '"fields":{') return false;
    recent = [...recent.slice(-1), text];
    depth += DEPTH_CHANGES.get(text) ?? 0;
    if (depth === 0) return true;
  }
  return undefined;
}

/** Finds the members of a map, wherever the text is cut into chunks. Each list of rows goes to a `JsonScanner`. */
export class JsonMapScanner {
  /** The text that is not yet scanned, which starts on `line`. */
  private text = '';
  private line = 1;
  private state: 'start' | 'beforeMember' | 'afterMember' | 'afterMap' = 'start';
  private list: { key: string; scanner: JsonScanner } | undefined;
  private hasInputEnded = false;

  constructor(private readonly file: string) {}

  /** What follows the map, once that has closed, and the line on which it starts. */
  get rest(): { text: string; line: number } | undefined {
    return this.state === 'afterMap' ? { text: this.text, line: this.line } : undefined;
  }

  write(chunk: string): ScannedMember[] {
    this.text += chunk;
    const members: ScannedMember[] = [];
    let hasMoved = true;
    while (hasMoved && !this.rest) hasMoved = this.list ? this.scanList(this.list, members) : this.scanMap(members);
    if (this.text.length > MAX_RECORD_CHARACTERS) throw recordTooLarge({ file: this.file, line: this.line });
    return members;
  }

  end(): ScannedMember[] {
    this.hasInputEnded = true;
    // The spaces show that the last token is whole.
    const members = this.write('\n ');
    if (!this.rest) throw this.syntaxError('the file ends before its map is closed');
    return members;
  }

  /** Says whether the list has closed. */
  private scanList({ key, scanner }: NonNullable<JsonMapScanner['list']>, members: ScannedMember[]): boolean {
    const rows = scanner.write(this.text);
    const lastRows = this.hasInputEnded && !scanner.rest ? scanner.end() : [];
    members.push({ key, rows: [...rows, ...lastRows] });
    const { rest } = scanner;
    this.text = rest?.text ?? '';
    if (!rest) return false;
    this.line = rest.line;
    this.list = undefined;
    return true;
  }

  /** Takes a mark or the start of a member, and says whether there was enough text for that. */
  private scanMap(members: ScannedMember[]): boolean {
    const tokens = tokensOf(this.text);
    const token = tokens.next().value;
    if (!token) return false;
    const { state } = this;
    if (state === 'beforeMember' && token.text.startsWith('"')) return this.scanMember(token, tokens, members);

    if (state === 'start' || (state === 'afterMember' && token.text === ',')) this.state = 'beforeMember';
    else if (token.text === '}') this.state = 'afterMap';
    else throw this.unexpected(state === 'afterMember' ? '"," or "}"' : 'a name in double quotes', token);
    this.advance(token.end);
    return true;
  }

  private scanMember(name: Token, tokens: Generator<Token, undefined>, members: ScannedMember[]): boolean {
    const colon = tokens.next().value;
    if (colon && colon.text !== ':') throw this.unexpected('":"', colon);
    const first = tokens.next().value;
    if (!first) return false;
    const key = this.parse(name.start, name.end) as string;

    let last: Token | undefined = first;
    for (let depth = DEPTH_CHANGES.get(first.text) ?? 0; depth > 0; depth += DEPTH_CHANGES.get(last.text) ?? 0) {
      const isFirstItem = last === first && first.text === '[';
      last = tokens.next().value;
      if (!last) return false;
      if (isFirstItem && holdsRows(key, last.text === '{' ? {} : undefined)) {
        this.advance(first.start);
        this.list = { key, scanner: new JsonScanner(this.file, { line: this.line, isInMap: true }) };
        this.state = 'afterMember';
        return true;
      }
    }
    members.push({ key, value: this.parse(first.start, last.end), line: this.lineAt(name.start) });
    this.advance(last.end);
    this.state = 'afterMember';
    return true;
  }

  private parse(start: number, end: number): unknown {
    try {
      return parseRelaxedJson(this.text.slice(start, end));
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw this.syntaxError(error.message, start + error.offset);
    }
  }

  private advance(offset: number): void {
    this.line = this.lineAt(offset);
    this.text = this.text.slice(offset);
  }

  private lineAt(offset: number): number {
    return this.line + countNewlines(this.text, 0, offset);
  }

  private unexpected(expected: string, { text, start }: Token): SeedError {
    return this.syntaxError(`expected ${expected}, but found ${JSON.stringify(text.charAt(0))}`, start);
  }

  private syntaxError(problem: string, offset = 0): SeedError {
    return fixtureError({ file: this.file, line: this.lineAt(offset) }, `this is not valid JSON: ${problem}`);
  }
}
