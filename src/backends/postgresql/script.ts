import { SeedError } from '../../errors/seed-error.js';
import { decodeAll, Decoder } from '../../text/decode.js';
import { Lexer, type LexerRules } from '../script/lexer.js';
import {
  clientCommandError,
  ended,
  switchError,
  type Piece,
  type ScriptDialect,
  type Statement,
} from '../script/statement.js';

const rules: LexerRules = {
  lineComment: /--[^\r\n]*/y,
  blockComment: /\/\*/y,
  nestedComments: true,
  quote: /(?:[ebxn]|u&)?'|(?:u&)?"|\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy,
  escapes: (opening) => /^e'/i.test(opening),
};
const oldRules: LexerRules = { ...rules, escapes: (opening) => opening.endsWith("'") };

const ROUTINE = /^create (or replace )?(function|procedure)\b/;

function backslashCommand(lexer: Lexer): void {
  lexer.matches(/\\(?:[a-z]+|[^])?/iy);
  const command = lexer.token;
  if (/^\\c(onnect)?$/.test(command)) throw switchError(lexer.file, lexer.line, command);
  // pg_dump puts these around its output, to keep psql from running other commands.
  if (!/^\\(un)?restrict$/.test(command)) throw clientCommandError(lexer.file, lexer.line, command, 'psql');
  lexer.matches(/[^\n]*/y);
}

/** The data starts on the next line, and ends at a line of `\.` or with the file. */
function readCopyData(lexer: Lexer, statement: Statement): void {
  lexer.start = lexer.end;
  if (!lexer.matches(/[ \t]*(?:--[^\n]*)?(?:\r?\n|$)/y)) {
    throw new SeedError(`${lexer.file}:${lexer.line}: the data for COPY must start on the next line.`);
  }
  const end = /(?<=\n)\\\.(?:\r?\n|\r?$)/g;
  end.lastIndex = lexer.end;
  const found = end.exec(lexer.text);
  statement.copyData = lexer.text.slice(lexer.end, found?.index);
  lexer.end = found ? end.lastIndex : lexer.text.length;
}

function split(text: string, file: string): Piece[] {
  const lexer = new Lexer(text, file, rules);
  let [parentheses, blocks, previous, fromStdin] = [0, 0, '', false];
  while (lexer.next()) {
    if (!lexer.isCode) continue;
    const token = lexer.type === 'quoted' ? '' : lexer.token.toLowerCase();
    if (token === '\\') backslashCommand(lexer);
    else if (token === ';' && parentheses === 0 && blocks === 0) {
      const statement = lexer.finish();
      const conforming = /^set (session )?standard_conforming_strings (=|to) '?(\w+)/.exec(statement?.head ?? '')?.[3];
      if (conforming) lexer.rules = conforming === 'off' ? oldRules : rules;
      if (statement && fromStdin) readCopyData(lexer, statement);
      fromStdin = false;
    } else {
      if (token === '(') parentheses++;
      else if (token === ')') parentheses = Math.max(0, parentheses - 1);
      else if (token === 'stdin' && previous === 'from') fromStdin = lexer.opening.startsWith('copy ');
      else if (token === 'atomic' && previous === 'begin' && ROUTINE.test(lexer.opening)) blocks++;
      else if (blocks > 0 && previous !== '.' && previous !== 'as') {
        blocks += token === 'case' ? 1 : token === 'end' ? -1 : 0;
      }
      previous = token;
      lexer.keep();
    }
  }
  const last = lexer.finish();
  if (last && fromStdin) last.copyData = '';
  // The text has been decoded, and is sent as UTF-8 whatever the file was.
  return lexer.pieces.filter(
    (piece) => piece.kind === 'comment' || !/^set (session )?(client_encoding|names)\b/.test(piece.head),
  );
}

/** PostgreSQL's names for encodings, where they are not everyone's. */
function declaredEncoding(bytes: Buffer): string | undefined {
  const name = /^\s*set\s+client_encoding\s*(?:=|to)\s*'?([\w-]+)/im.exec(bytes.toString('latin1', 0, 8192))?.[1];
  return name === undefined || /^(sql_ascii|unicode|default)$/i.test(name) ? undefined : name.replace(/^win/i, 'cp');
}

export const script: ScriptDialect = {
  rules,
  formatterLanguage: 'postgresql',
  decode: (bytes, file, warn) => ({ text: decodeAll(bytes, new Decoder(file, warn, declaredEncoding(bytes))) }),
  split,
  terminate(sql, { copyData }) {
    if (copyData === undefined) return ended(sql, ';');
    const lineEnd = copyData.endsWith('\r\n') ? '\r' : '';
    return `${ended(sql, ';')}\n${copyData}${/(^|\n)$/.test(copyData) ? '' : '\n'}\\.${lineEnd}`;
  },
  resetAfter: (statements) =>
    statements.some(({ head }) => /^set |\bset_config\b|^create temp/.test(head))
      ? ['RESET SESSION AUTHORIZATION;', 'RESET ALL;', 'DISCARD TEMP;']
      : [],
};
