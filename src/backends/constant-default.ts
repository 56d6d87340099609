import { respelt } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { Column } from './schema.js';

/** PostgreSQL's `::numeric(5,2)` or `::app."my type"[]`. */
const CAST = String.raw`::(?:"(?:[^"]|"")*"|\(\d+(?:,-?\d+)?\)|[\p{L}\w .[\]])+`;
const LITERAL = String.raw`'((?:[^']|'')*)'|([+-]?[\d.]+(?:e[+-]?\d+)?|true|false|null)|(array\[\])`;
const CONSTANT = new RegExp(String.raw`^\(*(?:${LITERAL})(?:\)|${CAST})*$`, 'iu');

/** What the column holds when nobody gives it anything, unless the database works that out each time. */
export function constantDefault({ type, defaultSql, defaultText, hasDefault, generated }: Column): Value | undefined {
  if (generated || (hasDefault && defaultSql === undefined)) return undefined;
  if (defaultText !== undefined) return respelt(defaultText, type);
  const [, quoted, bare, emptyArray] = CONSTANT.exec(defaultSql ?? 'null') ?? [];
  if (emptyArray) return respelt('{}', type);
  return /^null$/i.test(bare ?? '') ? null : respelt(quoted?.replaceAll("''", "'") ?? bare, type);
}
