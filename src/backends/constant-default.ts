import { convertValue } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { Column } from './schema.js';

/** PostgreSQL's `::numeric(5,2)` or `::app."my type"[]`. */
const CAST = String.raw`::(?:"(?:[^"]|"")*"|\(\d+(?:,-?\d+)?\)|[\w\u0080-\uffff .[\]])+`;
/** A string, whose text is the first group, or a number or a keyword, which is the second. */
const LITERAL = String.raw`'((?:[^']|'')*)'|([+-]?[\d.]+(?:e[+-]?\d+)?|true|false|null)`;
/** A literal in any number of brackets and casts. */
const CONSTANT = new RegExp(String.raw`^\(*(?:${LITERAL})(?:\)|${CAST})*$`, 'i');

/** A string, perhaps after a character set, as in `_utf8mb4'a'`, or a type, as in `date '2020-01-01'`. */
const STRING = String.raw`(?:\b_\w+|\b(?:date|time|timestamp) ?)?'(?:[^']|'')*'`;
/** The end of `cast(1 as decimal(5,2))`. */
const AS_TYPE = String.raw`\bas [\w ]+(?:\([\d,]+\))?`;
const KEYWORD = String.raw`\b(?:array|cast|null|true|false)\b`;
const NUMBER = String.raw`\b[\d.]+(?:e[+-]?\d+)?\b`;
/** All that may stand in a constant besides punctuation. */
const CONSTANT_PART = new RegExp([STRING, CAST, AS_TYPE, KEYWORD, NUMBER].join('|'), 'gi');
const ONLY_PUNCTUATION = /^[\s()[\],.+*|-]*$/;

/** Whether an expression calls no function and names no column, so that it always gives the same value. */
export const isConstantExpression = (sql: string): boolean => ONLY_PUNCTUATION.test(sql.replace(CONSTANT_PART, ''));

/** Whether an expression is one literal, whose text shows its value. */
export const isLiteral = (sql: string): boolean => CONSTANT.test(sql);

/** What the column holds when nobody gives it anything, unless the database works that out each time. */
export function constantDefault({ type, defaultSql, defaultValue, hasDefault, generated }: Column): Value | undefined {
  if (generated || (hasDefault && defaultSql === undefined)) return undefined;
  if (defaultValue !== undefined) return defaultValue;
  const [, quoted, bare] = CONSTANT.exec(defaultSql ?? 'null') ?? [];
  if (bare?.toLowerCase() === 'null') return null;
  return convertValue(quoted?.replaceAll("''", "'") ?? bare, type);
}
