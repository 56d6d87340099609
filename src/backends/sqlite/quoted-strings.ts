import { messageOf } from '../../errors/seed-error.js';
import { Lexer } from '../script/lexer.js';
import type { Connection } from './driver.js';
import { script } from './script.js';

const NOT_A_COLUMN = /^no such column: "([^]*)" - should this be a string literal/;

/** Puts single quotes around `text`. In a plain list of rows no name can be a column's, so there all get them. */
function requoted(sql: string, text: string): string {
  const lexer = new Lexer(sql, '', script.rules);
  let [result, isRows] = ['', false];
  while (lexer.next()) {
    const { token, type } = lexer;
    if (type === 'word' && /^(values|select|from|where|on|returning)$/i.test(token)) isRows = /^values$/i.test(token);
    const inner = token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : undefined;
    const isString = inner !== undefined && (inner === text || (isRows && /^(insert|replace)\b/i.test(sql)));
    result += isString ? `'${inner.replaceAll("'", "''")}'` : token;
  }
  return result;
}

/** The sqlite3 client takes a "name" that is no column's for a string. The driver is built not to. */
export function execLikeClient(db: Connection, given: string): void {
  for (let sql = given; ;) {
    try {
      db.exec(sql);
      return;
    } catch (error) {
      const text = NOT_A_COLUMN.exec(messageOf(error))?.[1];
      const mended = text === undefined ? sql : requoted(sql, text);
      if (mended === sql) throw error;
      sql = mended;
    }
  }
}
