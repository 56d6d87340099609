import { Lexer } from './lexer.js';
import type { ScriptDialect, Statement } from './statement.js';

/** Formatting long inserts is slow, and makes them no easier to read. */
const MAX_LENGTH = 20_000;

/** Symbols that mean something else once a space parts them from their neighbour. */
const OPERATOR = /[<>=!|&~^?#:@%*/+-]/;
const STICKY = /[@.]/;

/** The tokens of `sql`, with those joined that must stay joined. */
function fingerprint(sql: string, dialect: ScriptDialect): string {
  const lexer = new Lexer(sql, '', dialect.rules);
  const parts: string[] = [];
  let previous = { token: '', end: -1, type: lexer.type };
  while (lexer.next()) {
    const { token, type } = lexer;
    if (type === 'space') continue;
    const symbols = [previous, lexer].filter((side) => side.type === 'symbol').map((side) => side.token);
    const joined =
      symbols.length === 0 ||
      symbols.some((s) => STICKY.test(s)) ||
      symbols.filter((s) => OPERATOR.test(s)).length === 2;
    parts.push(
      previous.end === lexer.start && joined ? '' : ' ',
      type.endsWith('comment') ? token.replace(/\s+/g, ' ').trim() : token,
    );
    // Two strings make one only when a line break parts them.
    if (type === 'quoted' && previous.type === 'quoted') {
      parts.push(String(sql.slice(previous.end, lexer.start).includes('\n')));
    }
    previous = { token, end: lexer.end, type };
  }
  return parts.join('');
}

/** A function that tidies a statement where that provably changes nothing, and otherwise leaves it as written. */
export async function statementFormatter(dialect: ScriptDialect): Promise<(statement: Statement) => string> {
  const { format } = await import('sql-formatter');
  return ({ sql, copyData }) => {
    if (sql.length > MAX_LENGTH || copyData !== undefined) return sql;
    try {
      const formatted = format(sql, { language: dialect.formatterLanguage });
      const same = fingerprint(formatted, dialect) === fingerprint(sql, dialect);
      return same && !dialect.isSensitiveToSpacing?.(sql, formatted) ? formatted : sql;
    } catch {
      // The formatter knows less SQL than the database does.
      return sql;
    }
  };
}
