// Reads a script as psql does.
import { decodeAll, Decoder } from '../../text/decode.js';
import { clientCommandError, databaseSwitchError } from '../script/client-commands.js';
import type { LexerRules } from '../script/lexer.js';
import { Splitter } from '../script/splitter.js';
import { withSemicolon, type Piece, type ScriptDialect, type ScriptText, type Statement } from '../script/statement.js';

const RULES: LexerRules = {
  lineComment: /--[^\r\n]*/y,
  blockComment: /\/\*/y,
  nestedComments: true,
  // A string with any prefix, a quoted name, or a dollar quote with any tag.
  quote: /(?:[ebxn]|u&)?'|(?:u&)?"|\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy,
  escapes: (opening) => /^e'/i.test(opening),
};
/** With standard_conforming_strings off, a backslash escapes in every string. */
const NONCONFORMING_RULES: LexerRules = { ...RULES, escapes: (opening) => opening.endsWith("'") };

const CREATE_ROUTINE = /^create (or replace )?(function|procedure)\b/;
const SET_CONFORMING_STRINGS = /^set (?:session )?standard_conforming_strings (?:=|to) '?(\w+)/;
const SET_ENCODING = /^set (session )?(client_encoding|names)\b/;

const BACKSLASH_COMMAND = /\\(?:[a-z]+|[^])?/iy;
const REST_OF_LINE = /[^\n]*/y;
/** The end of a line that holds at most a comment. */
const BLANK_REST_OF_LINE = /[ \t]*(?:--[^\n]*)?(?:\r?\n|$)/y;
/** A line of only `\.`. */
const END_OF_COPY_DATA = /(?<=\n)\\\.(?:\r?\n|\r?$)/g;

/** A dump declares its encoding within this many bytes of its start. */
const PREAMBLE_BYTES = 8192;

class PostgresSplitter extends Splitter {
  private openParentheses = 0;
  /** A routine's BEGIN ATOMIC, and each CASE inside it, stays open until its END. */
  private openBlocks = 0;
  private lastToken = '';
  private isCopyFromStdin = false;

  protected onToken(): void {
    const { lexer } = this;
    // What stands in quotes is no keyword, and may be long.
    const token = lexer.type === 'quoted' ? '' : lexer.token.toLowerCase();
    if (token === '\\') {
      this.readBackslashCommand();
    } else if (token === ';' && this.openParentheses === 0 && this.openBlocks === 0) {
      this.onTerminator();
    } else {
      this.trackStructure(token);
      this.lastToken = token;
      this.addToken();
    }
  }

  protected override onEndOfScript(): void {
    const statement = this.endStatement();
    if (statement && this.isCopyFromStdin) statement.copyData = '';
  }

  private trackStructure(token: string): void {
    const { lastToken } = this;
    if (token === '(') {
      this.openParentheses++;
    } else if (token === ')') {
      this.openParentheses = Math.max(0, this.openParentheses - 1);
    } else if (lastToken === 'from' && token === 'stdin') {
      this.isCopyFromStdin = this.head.startsWith('copy ');
    } else if (lastToken === 'begin' && token === 'atomic' && CREATE_ROUTINE.test(this.head)) {
      this.openBlocks++;
    } else if (this.openBlocks > 0) {
      // As in `t.end` and `1 AS case`.
      const isName = lastToken === '.' || lastToken === 'as';
      if (token === 'case' && !isName) this.openBlocks++;
      if (token === 'end' && !isName) this.openBlocks--;
    }
  }

  private onTerminator(): void {
    const statement = this.endStatement();
    if (!statement) return;
    const conformingStrings = SET_CONFORMING_STRINGS.exec(statement.head)?.[1];
    if (conformingStrings) this.lexer.rules = conformingStrings === 'off' ? NONCONFORMING_RULES : RULES;
    if (this.isCopyFromStdin) statement.copyData = this.readCopyData();
    this.isCopyFromStdin = false;
  }

  /** The data starts on the next line, and ends at a line of `\.` or with the file. */
  private readCopyData(): string {
    const { lexer } = this;
    lexer.start = lexer.end;
    if (!lexer.consume(BLANK_REST_OF_LINE)) throw lexer.error('the data for COPY must start on the next line.');
    const dataStart = lexer.end;
    END_OF_COPY_DATA.lastIndex = dataStart;
    const endMark = END_OF_COPY_DATA.exec(lexer.text);
    lexer.end = endMark ? endMark.index + endMark[0].length : lexer.text.length;
    return lexer.text.slice(dataStart, endMark?.index);
  }

  private readBackslashCommand(): void {
    const { lexer } = this;
    lexer.consume(BACKSLASH_COMMAND);
    const command = lexer.token;
    if (command === '\\c' || command === '\\connect') throw databaseSwitchError(lexer, command);
    // pg_dump puts these two around its output, to keep psql from running other commands.
    if (command !== '\\restrict' && command !== '\\unrestrict') throw clientCommandError(lexer, command, 'psql');
    lexer.consume(REST_OF_LINE);
  }
}

function split(text: string, file: string): Piece[] {
  const pieces = new PostgresSplitter(text, file, RULES).split();
  // The text has been decoded, and is sent as UTF-8 whatever the file's encoding was.
  return pieces.filter((piece) => piece.kind === 'comment' || !SET_ENCODING.test(piece.head));
}

/** The encoding that the script's `SET client_encoding` names, unless that leaves it open. */
function declaredEncoding(bytes: Buffer): string | undefined {
  const preamble = bytes.toString('latin1', 0, PREAMBLE_BYTES);
  const name = /^\s*set\s+client_encoding\s*(?:=|to)\s*'?([\w-]+)/im.exec(preamble)?.[1];
  if (name === undefined || /^(sql_ascii|unicode|default)$/i.test(name)) return undefined;
  // PostgreSQL says WIN1252 where others say CP1252.
  return name.replace(/^win/i, 'cp');
}

function decode(bytes: Buffer, file: string, warn: (message: string) => void): ScriptText {
  const decoder = new Decoder(file, warn, declaredEncoding(bytes));
  return { text: decodeAll(bytes, decoder) };
}

function terminate(sql: string, { copyData }: Statement): string {
  if (copyData === undefined) return withSemicolon(sql);
  const endsWithWholeLine = copyData === '' || copyData.endsWith('\n');
  const rows = endsWithWholeLine ? copyData : `${copyData}\n`;
  // The line of the end mark must end as the rows do.
  const endMark = copyData.endsWith('\r\n') ? '\\.\r' : '\\.';
  return `${withSemicolon(sql)}\n${rows}${endMark}`;
}

function resetAfter(statements: Statement[]): string[] {
  const changesSession = statements.some(({ head }) => /^set |\bset_config\b|^create temp/.test(head));
  return changesSession ? ['RESET SESSION AUTHORIZATION;', 'RESET ALL;', 'DISCARD TEMP;'] : [];
}

export const script: ScriptDialect = {
  rules: RULES,
  formatterLanguage: 'postgresql',
  decode,
  split,
  terminate,
  resetAfter,
};
