import { SeedError } from '../../errors/seed-error.js';
import { decodeAll, Decoder } from '../../text/decode.js';
import { countNewlines } from '../../text/lines.js';
import { Lexer, type LexerRules } from '../script/lexer.js';
import {
  clientCommandError,
  ended,
  hasUnnamedColumns,
  switchError,
  type Piece,
  type ScriptDialect,
} from '../script/statement.js';

const rules: LexerRules = {
  lineComment: /--[^\n]*/y,
  blockComment: /\/\*/y,
  quote: /[xX]?'|["`[]/y,
  escapes: () => false,
};

const TRIGGER = /^(explain )?create (temp |temporary )?trigger\b/;
/** The shell takes either of these, alone on a line, for a semicolon. */
const LINE_TERMINATOR = /(?<=\n[ \t]*)(?:go|\/)(?=[ \t]*(?:\n|$))/iy;

function split(text: string, file: string): Piece[] {
  const nul = text.indexOf('\0');
  // SQLite would take it for the statement's end, and pass over the rest without a word.
  if (nul !== -1) throw new SeedError(`${file}:${1 + countNewlines(text, 0, nul)}: this line holds a NUL character.`);
  const lexer = new Lexer(text, file, rules);
  // A trigger's body holds semicolons. It ends only at "; END ;", since END also closes a CASE.
  let [beforeLast, last] = ['', ''];
  while (lexer.next()) {
    if (!lexer.isCode) continue;
    if (lexer.betweenStatements && lexer.matches(/#[^\n]*/y)) continue;
    if (lexer.betweenStatements && lexer.matches(/\.\w+/y)) {
      if (lexer.token === '.open') throw switchError(file, lexer.line, lexer.token);
      throw clientCommandError(file, lexer.line, lexer.token, 'sqlite3');
    }
    const ends = lexer.token === ';' || lexer.matches(LINE_TERMINATOR);
    if (ends && (!TRIGGER.test(lexer.opening) || (beforeLast === ';' && last.toLowerCase() === 'end'))) lexer.finish();
    else lexer.keep();
    [beforeLast, last] = [last, lexer.token];
  }
  lexer.finish();
  return lexer.pieces;
}

export const script: ScriptDialect = {
  rules,
  formatterLanguage: 'sqlite',
  // The shell drops the carriage return from every line, inside strings too.
  decode: (bytes, file, warn) => ({ text: decodeAll(bytes, new Decoder(file, warn)).replaceAll('\r\n', '\n') }),
  split,
  terminate: (sql) => ended(sql, ';'),
  resetAfter: (statements) =>
    statements.some(({ head }) => head.startsWith('pragma foreign_keys')) ? ['PRAGMA foreign_keys = ON;'] : [],
  isSensitiveToSpacing: hasUnnamedColumns,
};
