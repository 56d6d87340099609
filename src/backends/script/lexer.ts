import { SeedError } from '../../errors/seed-error.js';
import { countNewlines } from '../../text/lines.js';
import type { Piece, Statement } from './statement.js';

export interface LexerRules {
  /** Sticky. Matches a whole line comment. */
  lineComment: RegExp;
  /** Sticky. Matches what opens a block comment. */
  blockComment: RegExp;
  nestedComments?: boolean;
  /** Sticky. Matches what opens a string or a quoted name, with any prefix. */
  quote: RegExp;
  /** Whether a backslash escapes the next character after this opening. */
  escapes(opening: string): boolean;
}

export type TokenType = 'space' | 'line-comment' | 'block-comment' | 'quoted' | 'word' | 'symbol';

const SPACE = /[ \t\r\n\f\v]+/y;
const WORD = /[\w$\u0080-\uffff]+/y;
const HEAD_TOKENS = 12;

/** Walks a script a token at a time, and gathers tokens into statements. Its caller says where each one ends. */
export class Lexer {
  readonly pieces: Piece[] = [];
  /** The current token. */
  type: TokenType = 'space';
  start = 0;
  end = 0;

  private head: string[] = [];
  private first = -1;
  private last = -1;
  private counted = { line: 1, nextBreak: -1 };

  constructor(
    readonly text: string,
    readonly file: string,
    public rules: LexerRules,
  ) {
    this.counted.nextBreak = text.indexOf('\n');
  }

  get token(): string {
    return this.text.slice(this.start, this.end);
  }

  /** Whether the current token means something to the server. */
  get isCode(): boolean {
    return this.type === 'word' || this.type === 'symbol' || this.type === 'quoted';
  }

  get betweenStatements(): boolean {
    return this.first === -1;
  }

  /** The first words of the statement so far. */
  get opening(): string {
    return this.head.join(' ');
  }

  get line(): number {
    return this.lineAt(this.start);
  }

  private statementLine = 0;

  /** Offsets only ever grow, so the text is counted through once. */
  private lineAt(offset: number): number {
    while (this.counted.nextBreak !== -1 && this.counted.nextBreak < offset) {
      this.counted.line++;
      this.counted.nextBreak = this.text.indexOf('\n', this.counted.nextBreak + 1);
    }
    return this.counted.line;
  }

  /** Moves to the next token, and says whether there is one. */
  next(): boolean {
    this.start = this.end;
    if (this.start >= this.text.length) return false;
    if (this.matches(SPACE)) this.type = 'space';
    else if (this.matches(this.rules.lineComment)) {
      this.type = 'line-comment';
      this.pieces.push({ kind: 'comment', text: this.token, line: this.line, offset: this.start });
    } else if (this.matches(this.rules.blockComment)) [this.type, this.end] = ['block-comment', this.commentEnd()];
    else if (this.matches(this.rules.quote)) [this.type, this.end] = ['quoted', this.quoteEnd()];
    else if (this.matches(WORD)) this.type = 'word';
    else [this.type, this.end] = ['symbol', this.start + 1];
    return true;
  }

  /** If the sticky `pattern` matches where the current token starts, the token becomes that match. */
  matches(pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    if (!pattern.test(this.text)) return false;
    this.end = pattern.lastIndex;
    return true;
  }

  /** Adds the current token to the statement, and to its head unless `quietly`. */
  keep({ quietly = false } = {}): void {
    if (this.first === -1) [this.first, this.statementLine] = [this.start, this.line];
    this.last = this.end;
    if (!quietly && this.head.length < HEAD_TOKENS) this.head.push(this.token.slice(0, 200).toLowerCase());
  }

  /** Ends the statement, if one has begun. */
  finish(): Statement | undefined {
    if (this.first === -1) return undefined;
    const sql = this.text.slice(this.first, this.last);
    const statement: Statement = {
      kind: 'statement',
      sql,
      file: this.file,
      line: this.statementLine,
      head: this.opening,
    };
    this.pieces.push(statement);
    [this.first, this.head] = [-1, []];
    return statement;
  }

  private unclosed(what: string): SeedError {
    return new SeedError(`${this.file}:${this.line}: ${what} that opens here is never closed.`);
  }

  private commentEnd(): number {
    const mark = this.rules.nestedComments ? /\/\*|\*\//g : /\*\//g;
    mark.lastIndex = this.end;
    for (let depth = 1, found = mark.exec(this.text); found; found = mark.exec(this.text)) {
      depth += found[0] === '/*' ? 1 : -1;
      if (depth === 0) return mark.lastIndex;
    }
    throw this.unclosed('the comment');
  }

  private quoteEnd(): number {
    const { text, token: opening } = this;
    const closing = opening.startsWith('$') ? opening : opening === '[' ? ']' : opening.slice(-1);
    const escapes = this.rules.escapes(opening);
    for (let at = text.indexOf(closing, this.end); at !== -1; at = text.indexOf(closing, at + 1)) {
      let slashes = 0;
      while (escapes && text[at - 1 - slashes] === '\\') slashes++;
      if (slashes % 2 === 1) continue;
      if (closing === ']' || text[at + 1] !== closing) return at + closing.length;
      at++;
    }
    throw this.unclosed(`the ${opening}`);
  }
}

/** The line of the character at `offset` in a statement. */
export function lineWithin(statement: Statement, offset: number): number {
  return statement.line + countNewlines(statement.sql, 0, offset);
}
