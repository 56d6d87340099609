import { Lexer, type TokenType } from './lexer.js';
import type { ScriptDialect, Statement } from './statement.js';

/** Formatting long inserts is slow, and makes them no easier to read. */
const MAX_FORMATTED_LENGTH = 20_000;

/** Two of these together may be one operator, as in `<=` or `::`. */
const OPERATOR_SYMBOL = /[<>=!|&~^?#:@%*/+-]/;
/** These belong to whatever they touch, as in `@name` or `1.5`. */
const JOINING_SYMBOL = /[@.]/;

interface Token {
  type: TokenType;
  text: string;
  start: number;
  end: number;
}

/** Whether two tokens that touch might mean something else with a space between them. */
function mustStayJoined(left: Token, right: Token): boolean {
  const symbols = [left, right].filter(({ type }) => type === 'symbol').map(({ text }) => text);
  if (symbols.length === 0) return true;
  if (symbols.some((symbol) => JOINING_SYMBOL.test(symbol))) return true;
  return symbols.length === 2 && symbols.every((symbol) => OPERATOR_SYMBOL.test(symbol));
}

/** The least spacing between two tokens that keeps their meaning. */
function separator(sql: string, left: Token, right: Token): string {
  const gap = sql.slice(left.end, right.start);
  if (gap === '' && mustStayJoined(left, right)) return '';
  // Two strings make one only when a line break parts them.
  const areStrings = left.type === 'quoted' && right.type === 'quoted';
  return areStrings && gap.includes('\n') ? '\n' : ' ';
}

/** `sql` without any spacing that makes no difference. Statements that are the same in this form do the same. */
function withCanonicalSpacing(sql: string, dialect: ScriptDialect): string {
  const lexer = new Lexer(sql, '', dialect.rules);
  let canonical = '';
  let previous: Token | undefined;
  while (lexer.next()) {
    if (lexer.type === 'space') continue;
    const token: Token = { type: lexer.type, text: lexer.token, start: lexer.start, end: lexer.end };
    if (previous) canonical += separator(sql, previous, token);
    canonical += lexer.isCode ? token.text : token.text.replace(/\s+/g, ' ').trim();
    previous = token;
  }
  return canonical;
}

function isEquivalent(sql: string, formatted: string, dialect: ScriptDialect): boolean {
  if (withCanonicalSpacing(sql, dialect) !== withCanonicalSpacing(formatted, dialect)) return false;
  return !dialect.isSensitiveToSpacing?.(sql, formatted);
}

/** A function that tidies a statement where that provably changes nothing, and otherwise leaves it as written. */
export async function statementFormatter(dialect: ScriptDialect): Promise<(statement: Statement) => string> {
  const { format } = await import('sql-formatter');
  return ({ sql, copyData }) => {
    if (sql.length > MAX_FORMATTED_LENGTH || copyData !== undefined) return sql;
    try {
      const formatted = format(sql, { language: dialect.formatterLanguage });
      return isEquivalent(sql, formatted, dialect) ? formatted : sql;
    } catch {
      // The formatter knows less SQL than the database does.
      return sql;
    }
  };
}
