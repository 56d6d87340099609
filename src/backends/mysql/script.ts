import { isUtf8 } from 'node:buffer';
import { SeedError } from '../../errors/seed-error.js';
import { decodeAll, Decoder, hasUtf8Mark, wideEncoding } from '../../text/decode.js';
import { Lexer, type LexerRules } from '../script/lexer.js';
import {
  clientCommandError,
  ended,
  hasUnnamedColumns,
  switchError,
  type Piece,
  type ScriptDialect,
  type ScriptText,
  type Statement,
} from '../script/statement.js';

const rules: LexerRules = {
  // "5--2" is arithmetic: a comment needs a space after its dashes.
  lineComment: /(?:#|--(?=\s|$))[^\n]*/y,
  // The server runs what stands in a versioned comment, so that is no comment here.
  blockComment: /\/\*(?!M?!)/y,
  quote: /['"`]/y,
  escapes: (opening) => opening !== '`',
};
const plainRules: LexerRules = { ...rules, escapes: () => false };

const CLIENT_COMMAND =
  /(?:source|system|connect|charset|tee|notee|pager|nopager|prompt|warnings|nowarning|status|rehash|edit|ego|go|exit|quit|help|print|clear)(?=[\s;]|$)/iy;
/** A space before the parenthesis makes each of these an ordinary name. */
const TIGHT_CALL =
  /\b(adddate|bit_and|bit_or|bit_xor|cast|count|curdate|curtime|date_add|date_sub|extract|group_concat|max|mid|min|now|position|session_user|std|stddev|stddev_pop|stddev_samp|subdate|substr|substring|sum|sysdate|system_user|trim|variance|var_pop|var_samp|json_arrayagg|json_objectagg|lead|lag|rank|dense_rank|ntile|median)\s+\(/gi;

/** Statements that have no body, so that a semicolon ends them whatever the delimiter is. */
const SIMPLE =
  /^(drop|set|insert|replace|update|delete|select|call|do|grant|revoke|truncate|rename|commit|rollback|start|(un)?lock|(create|alter)( or replace)?( temporary| unique)? (table|view|index))\b/;

function readDelimiter(lexer: Lexer): string {
  const [, quoted, bare] = /^\S+[ \t]+(?:['"`](.+?)['"`]|(\S+))/.exec(lexer.token) ?? [];
  const delimiter = quoted ?? bare;
  if (!delimiter) throw new SeedError(`${lexer.file}:${lexer.line}: DELIMITER must be followed by the new delimiter.`);
  return delimiter;
}

function split(text: string, file: string): Piece[] {
  const lexer = new Lexer(text, file, rules);
  let delimiter = ';';
  const finish = (): void => {
    const { head = '', sql = '' } = lexer.finish() ?? {};
    if (head.startsWith('set ') && /(?<![@\w])(@@)?sql_mode\s*=/i.test(sql)) {
      lexer.rules = /no_backslash_escapes/i.test(sql) ? plainRules : rules;
    }
  };
  while (lexer.next()) {
    if (!lexer.isCode) continue;
    if (lexer.betweenStatements) {
      // The second is the first line of a MariaDB dump.
      if (lexer.matches(/--[^\n]*/y) || lexer.matches(/\/\*M?!999999\\- .*?\*\//y)) continue;
      if (lexer.matches(/delimiter(?=\s|$)[^\n]*/iy)) {
        delimiter = readDelimiter(lexer);
        continue;
      }
      if (lexer.matches(CLIENT_COMMAND)) throw clientCommandError(file, lexer.line, lexer.token, 'mysql');
      if (lexer.matches(/use(?=[\s`])[^\n;]*/iy)) {
        // It needs no terminator. The runner lets it pass if it names the database in use.
        lexer.keep();
        lexer.finish();
        continue;
      }
    }
    if (lexer.type !== 'quoted' && text.startsWith(delimiter, lexer.start)) {
      lexer.end = lexer.start + delimiter.length;
      finish();
    } else if (lexer.token === ';' && (lexer.betweenStatements || SIMPLE.test(lexer.opening))) finish();
    else if (lexer.matches(/\\[gG]/y)) finish();
    else if (lexer.matches(/\\[^N]/y)) {
      if (/[ur]/.test(lexer.token)) throw switchError(file, lexer.line, lexer.token);
      throw clientCommandError(file, lexer.line, lexer.token, 'mysql');
    } else if (lexer.matches(/\/\*M?!\d*|\*\/(?!\*)/y)) lexer.keep({ quietly: true });
    else {
      // END$$
      const inside = lexer.type === 'word' ? lexer.token.indexOf(delimiter) : -1;
      if (inside > 0) lexer.end = lexer.start + inside;
      lexer.keep();
    }
  }
  finish();
  return lexer.pieces;
}

/** A dump names its own character set, and may hold raw binary strings that no decoding would leave whole. */
function decode(bytes: Buffer, file: string, warn: (message: string) => void): ScriptText {
  const namesCharset = /\bset\s+names\s+\w/i.test(bytes.toString('latin1', 0, 8192));
  const isBytes = namesCharset && !isUtf8(bytes) && !wideEncoding(bytes);
  const text = isBytes
    ? bytes.toString('latin1', hasUtf8Mark(bytes) ? 3 : 0)
    : decodeAll(bytes, new Decoder(file, warn));
  // The client drops the carriage return from every line, inside strings too.
  return { text: text.replaceAll('\r\n', '\n'), isBytes };
}

function terminate(sql: string): string {
  if (!sql.includes(';')) return ended(sql, ';');
  const lexer = new Lexer(sql, '', rules);
  let isCompound = false;
  try {
    while (!isCompound && lexer.next()) isCompound = lexer.token === ';';
  } catch {
    // Written for a mode in which a backslash escapes nothing. A delimiter of its own does no harm.
    isCompound = true;
  }
  if (!isCompound) return ended(sql, ';');
  let delimiter = '//';
  while (sql.includes(delimiter)) delimiter += '$';
  return `DELIMITER ${delimiter}\n${sql}\n${delimiter}\nDELIMITER ;`;
}

function resetAfter(statements: Statement[]): string[] {
  const settings = statements.filter(({ head }) => /^set (?!global|transaction|statement|password|role)/.test(head));
  const assigned = /(?:\bset|,)\s+(?:session\s+|local\s+|@@(?:session\.)?)?(\w+)\s*=|\bset\s+(names)\b/gi;
  const names = new Set(
    settings.flatMap(({ sql }) => [...sql.matchAll(assigned)].map((match) => (match[1] ?? 'names').toLowerCase())),
  );
  const resets = [...names].filter((name) => !/^(character_set|collation)_/.test(name));
  return resets.map((name) =>
    name === 'names' ? 'SET NAMES utf8mb4;' : `SET ${name} = ${/_checks$/.test(name) ? 1 : 'DEFAULT'};`,
  );
}

export const script: ScriptDialect = {
  rules,
  formatterLanguage: 'mysql',
  decode,
  split,
  terminate,
  resetAfter,
  isSensitiveToSpacing: (sql, formatted) =>
    hasUnnamedColumns(sql) || sql.match(TIGHT_CALL)?.length !== formatted.match(TIGHT_CALL)?.length,
};
