import { respelt } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { Column } from './schema.js';

/** PostgreSQL's `::numeric(5,2)` or `::app."my type"[]`. */
const CAST = String.raw`::(?:"(?:[^"]|"")*"|\(\d+(?:,-?\d+)?\)|[\w\u0080-\uffff .[\]])+`;
const LITERAL = String.raw`'((?:[^']|'')*)'|([+-]?[\d.]+(?:e[+-]?\d+)?|true|false|null)`;
const CONSTANT = new RegExp(String.raw`^\(*(?:${LITERAL})(?:\)|${CAST})*$`, 'i');

/** All that may stand in a constant besides numbers and signs: strings, casts, and a few words. */
const NOT_A_NAME = new RegExp(
  String.raw`(?:\b_\w+|\b(?:date|time|timestamp) ?)?'(?:[^']|'')*'|${CAST}|\bas [\w ]+(?:\([\d,]+\))?|\b(?:array|cast|null|true|false)\b|\b[\d.]+(?:e[+-]?\d+)?\b`,
  'gi',
);

/** Whether an expression calls no function and names no column, so that it always gives the same value. */
export const isConstantExpression = (sql: string): boolean => /^[\s()[\],.+*|-]*$/.test(sql.replace(NOT_A_NAME, ''));

export const isLiteral = (sql: string): boolean => CONSTANT.test(sql);

/** What the column holds when nobody gives it anything, unless the database works that out each time. */
export function constantDefault({ type, defaultSql, defaultValue, hasDefault, generated }: Column): Value | undefined {
  if (generated || (hasDefault && defaultSql === undefined)) return undefined;
  if (defaultValue !== undefined) return defaultValue;
  const [, quoted, bare] = CONSTANT.exec(defaultSql ?? 'null') ?? [];
  return /^null$/i.test(bare ?? '') ? null : respelt(quoted?.replaceAll("''", "'") ?? bare, type);
}
