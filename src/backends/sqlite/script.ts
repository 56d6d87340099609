// Reads a script as the sqlite3 shell does.
import { errorAt } from '../../errors/seed-error.js';
import { decodeAll, Decoder } from '../../text/decode.js';
import { countNewlines } from '../../text/lines.js';
import { clientCommandError, databaseSwitchError } from '../script/client-commands.js';
import type { LexerRules } from '../script/lexer.js';
import { Splitter } from '../script/splitter.js';
import { withSemicolon, type Piece, type ScriptDialect, type ScriptText, type Statement } from '../script/statement.js';
import { hasUnnamedColumns } from '../script/unnamed-columns.js';

const RULES: LexerRules = {
  lineComment: /--[^\n]*/y,
  blockComment: /\/\*/y,
  quote: /[xX]?'|["`[]/y,
  escapes: () => false,
};

const CREATE_TRIGGER = /^(explain )?create (temp |temporary )?trigger\b/;
/** The shell takes "go" or a slash, alone on a line, for a semicolon. */
const LINE_TERMINATOR = /(?<=\n[ \t]*)(?:go|\/)(?=[ \t]*(?:\n|$))/iy;
/** The shell's own kind of comment, which is one only between statements. */
const SHELL_COMMENT = /#[^\n]*/y;
const DOT_COMMAND = /\.\w+/y;

class SqliteSplitter extends Splitter {
  private lastToken = '';
  private tokenBeforeLast = '';

  protected onToken(): void {
    const { lexer } = this;
    if (this.isBetweenStatements) {
      if (lexer.consume(SHELL_COMMENT)) return;
      if (lexer.consume(DOT_COMMAND)) this.refuseDotCommand();
    }
    const isTerminator = lexer.token === ';' || lexer.consume(LINE_TERMINATOR);
    if (isTerminator && !this.isInTriggerBody()) this.endStatement();
    else this.addToken();
    this.tokenBeforeLast = this.lastToken;
    this.lastToken = lexer.token;
  }

  /** A trigger's body holds semicolons. It ends only with "; END", since END also closes a CASE. */
  private isInTriggerBody(): boolean {
    if (!CREATE_TRIGGER.test(this.head)) return false;
    const hasEnded = this.tokenBeforeLast === ';' && this.lastToken.toLowerCase() === 'end';
    return !hasEnded;
  }

  private refuseDotCommand(): never {
    const { lexer } = this;
    if (lexer.token === '.open') throw databaseSwitchError(lexer, lexer.token);
    throw clientCommandError(lexer, lexer.token, 'sqlite3');
  }
}

function split(text: string, file: string): Piece[] {
  // SQLite would take a NUL for the statement's end, and silently pass over the rest.
  const nulOffset = text.indexOf('\0');
  if (nulOffset !== -1) {
    const line = 1 + countNewlines(text, 0, nulOffset);
    throw errorAt({ file, line }, 'this line holds a NUL character.', { code: 'SEED_HOOK' });
  }
  return new SqliteSplitter(text, file, RULES).split();
}

function decode(bytes: Buffer, file: string, warn: (message: string) => void): ScriptText {
  const text = decodeAll(bytes, new Decoder(file, warn));
  // The shell drops the carriage return from every line, inside strings too.
  return { text: text.replaceAll('\r\n', '\n') };
}

function resetAfter(statements: Statement[]): string[] {
  const setsForeignKeys = statements.some(({ head }) => head.startsWith('pragma foreign_keys'));
  return setsForeignKeys ? ['PRAGMA foreign_keys = ON;'] : [];
}

export const script: ScriptDialect = {
  rules: RULES,
  formatterLanguage: 'sqlite',
  decode,
  split,
  terminate: withSemicolon,
  resetAfter,
  isSensitiveToSpacing: hasUnnamedColumns,
};
