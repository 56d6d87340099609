import { errorAt, type SeedError } from '../../errors/seed-error.js';

/** How one database writes comments and quotes. Each pattern is sticky. */
export interface LexerRules {
  /** Matches a whole line comment. */
  lineComment: RegExp;
  /** Matches what opens a block comment. */
  blockComment: RegExp;
  nestedComments?: boolean;
  /** Matches what opens a string or a quoted name, with any prefix. */
  quote: RegExp;
  /** Whether a backslash escapes the next character after this opening. */
  escapes(opening: string): boolean;
}

export type TokenType = 'space' | 'line-comment' | 'block-comment' | 'quoted' | 'word' | 'symbol';

const SPACE = /[ \t\r\n\f\v]+/y;
/** A keyword, a bare name or digits. The databases take any character beyond ASCII for a letter. */
const WORD = /[\w$\u0080-\uffff]+/y;

/** What closes a quote: `$tag$` closes itself, and a prefix such as the E of `E'` is not repeated. */
function closingOf(opening: string): string {
  if (opening.startsWith('$')) return opening;
  return opening === '[' ? ']' : opening.slice(-1);
}

/** Whether an odd number of backslashes stands before the offset. */
function isEscaped(text: string, offset: number): boolean {
  let backslashes = 0;
  while (text[offset - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

/** Walks through SQL a token at a time. To spare allocations, the lexer itself describes the current token. */
export class Lexer {
  type: TokenType = 'space';
  /** The offset of the current token's first character. */
  start = 0;
  /** The offset after its last character, where the next token starts. */
  end = 0;

  private countedLines = 1;
  /** The offset of the first line break that `countedLines` doesn't include, or -1. */
  private nextLineBreak: number;

  /** `rules` may be changed between tokens, as when a script changes what a backslash means. */
  constructor(
    readonly text: string,
    readonly file: string,
    public rules: LexerRules,
  ) {
    this.nextLineBreak = text.indexOf('\n');
  }

  get token(): string {
    return this.text.slice(this.start, this.end);
  }

  /** Whether the current token means something to the server. */
  get isCode(): boolean {
    return this.type === 'word' || this.type === 'symbol' || this.type === 'quoted';
  }

  /** The line on which the current token starts. The lexer never goes back, so each line is counted once. */
  get line(): number {
    while (this.nextLineBreak !== -1 && this.nextLineBreak < this.start) {
      this.countedLines++;
      this.nextLineBreak = this.text.indexOf('\n', this.nextLineBreak + 1);
    }
    return this.countedLines;
  }

  /** Moves to the next token, and says whether there is one. */
  next(): boolean {
    this.start = this.end;
    if (this.start >= this.text.length) return false;
    this.type = this.readToken();
    return true;
  }

  /** If the sticky `pattern` matches where the current token starts, the token becomes that match. */
  consume(pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    if (!pattern.test(this.text)) return false;
    this.end = pattern.lastIndex;
    return true;
  }

  /** An error that points at the current token. */
  error(problem: string): SeedError {
    return errorAt({ file: this.file, line: this.line }, problem, { code: 'SEED_HOOK' });
  }

  private readToken(): TokenType {
    if (this.consume(SPACE)) return 'space';
    if (this.consume(this.rules.lineComment)) return 'line-comment';
    if (this.consume(this.rules.blockComment)) {
      this.end = this.findCommentEnd();
      return 'block-comment';
    }
    if (this.consume(this.rules.quote)) {
      this.end = this.findQuoteEnd();
      return 'quoted';
    }
    if (this.consume(WORD)) return 'word';
    this.end = this.start + 1;
    return 'symbol';
  }

  private findCommentEnd(): number {
    const marks = this.rules.nestedComments ? /\/\*|\*\//g : /\*\//g;
    marks.lastIndex = this.end;
    let depth = 1;
    while (depth > 0) {
      const mark = marks.exec(this.text);
      if (!mark) throw this.error('the comment that opens here is never closed.');
      depth += mark[0] === '/*' ? 1 : -1;
    }
    return marks.lastIndex;
  }

  private findQuoteEnd(): number {
    const { text, token: opening } = this;
    const closing = closingOf(opening);
    const hasEscapes = this.rules.escapes(opening);
    for (let at = text.indexOf(closing, this.end); at !== -1; at = text.indexOf(closing, at + 1)) {
      if (hasEscapes && isEscaped(text, at)) continue;
      // A doubled quote stands for the character itself. Brackets have no such rule.
      const isDoubled = closing !== ']' && text[at + 1] === closing;
      if (!isDoubled) return at + closing.length;
      at++;
    }
    throw this.error(`the ${opening} that opens here is never closed.`);
  }
}
