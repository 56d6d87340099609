// Tells the words of a statement from its data.
import { SeedError } from '../../errors/seed-error.js';
import type { ScriptDialect } from '../script/statement.js';
import { tokenize, type Token } from './tokens.js';

const isString = ({ type, text }: Token): boolean => type === 'quoted' && text.endsWith("'");

/** SQLite takes a string for a table's name after these words. */
const BEFORE_TABLE = /^(from|join)$/i;

/**
 * A query or a write of rows, without its comments and the strings that are only data. It is given whole if a string holds
 * a query, which a function may run, or if the lexer cannot read it.
 */
export function withoutStrings(sql: string, dialect: ScriptDialect): string {
  try {
    const tokens = tokenize(sql, dialect);
    if (tokens.some((token) => isString(token) && /\bselect\b/i.test(token.text))) return sql;
    const code = tokens.filter((token, i) => !isString(token) || BEFORE_TABLE.test(tokens[i - 1]?.text ?? ''));
    return code.map(({ text }) => text).join(' ');
  } catch (error) {
    if (error instanceof SeedError) return sql;
    throw error;
  }
}
