// The sqlite3 shell takes a "name" that is no column's for a string. The driver is built not to.
import { messageOf } from '../../errors/seed-error.js';
import { Lexer } from '../script/lexer.js';
import { script } from './script.js';

const NOT_A_COLUMN = /^no such column: "([^]*)" - should this be a string literal/;
const CLAUSE_KEYWORD = /^(values|select|from|where|on|returning)$/i;

/**
 * Turns each `"name"` into `'name'`. No name in an insert's plain list of rows can be a column's, so all of those
 * become strings at once.
 */
function withStringQuotes(sql: string, name: string): string {
  const isInsert = /^(insert|replace)\b/i.test(sql);
  const lexer = new Lexer(sql, '', script.rules);
  let rewritten = '';
  let isInValues = false;
  while (lexer.next()) {
    const { token, type } = lexer;
    if (type === 'word' && CLAUSE_KEYWORD.test(token)) isInValues = token.toLowerCase() === 'values';
    const content = token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : undefined;
    const isString = content !== undefined && (content === name || (isInsert && isInValues));
    rewritten += isString ? `'${content.replaceAll("'", "''")}'` : token;
  }
  return rewritten;
}

/** Gives `use` a statement. Each time SQLite says that a name in double quotes is no column, it tries again with a string. */
export function withShellQuoting<Result>(statement: string, use: (sql: string) => Result): Result {
  let sql = statement;
  for (;;) {
    try {
      return use(sql);
    } catch (error) {
      const name = NOT_A_COLUMN.exec(messageOf(error))?.[1];
      const rewritten = name === undefined ? sql : withStringQuotes(sql, name);
      if (rewritten === sql) throw error;
      sql = rewritten;
    }
  }
}
