import { isUtf8 } from 'node:buffer';
import { respelt } from '../../values/respell.js';
import type { ColumnType } from '../../values/types.js';
import type { Column } from '../schema.js';
import { portableString, unescaped } from './driver.js';

type Default = Pick<Column, 'defaultSql' | 'defaultValue'>;

const EMPTY_JSON: Record<string, string> = { 'json_array()': '[]', 'json_object()': '{}' };

/** MySQL's catalog escapes an expression once more than its SQL does, and gives each of its bytes as a character. */
function decodeExpression(listed: string): string {
  const sql = listed.replace(/\\([\\'])/g, '$1');
  const bytes = Buffer.from(sql, 'latin1');
  return bytes.toString('latin1') === sql && isUtf8(bytes) ? bytes.toString() : sql;
}

function bytesAsText(bytes: Buffer, { kind }: ColumnType): string {
  return bytes.toString(kind === 'binary' ? 'base64' : 'utf8');
}

/** The value of an expression that is only a literal. Most plain numbers need no help, and give nothing. */
function constantOf(sql: string, type: ColumnType): string | undefined {
  const quoted = /^(?:_\w+)?'((?:[^'\\]|\\[^]|'')*)'$/.exec(sql)?.[1];
  if (quoted !== undefined) return bytesAsText(Buffer.from(unescaped(quoted)), type);
  const hex = /^(?:_\w+ )?(?:0x|x')([\da-f]*)'?$/i.exec(sql)?.[1];
  if (hex !== undefined) return bytesAsText(Buffer.from(hex, 'hex'), type);
  if (type.kind === 'bit' && /^\d+$/.test(sql)) return BigInt(sql).toString(2);
  return /^b'([01]+)'$/.exec(sql)?.[1] ?? EMPTY_JSON[sql];
}

/** MariaDB's catalog has each default as SQL. MySQL's has a constant bare, and marks an expression in `extra`. */
export function defaultOf(
  listed: string | null,
  extra: string,
  type: ColumnType,
  { isMariaDb }: { isMariaDb: boolean },
): Default {
  if (listed === null || (isMariaDb && listed === 'NULL')) return {};
  const isExpression = extra.includes('DEFAULT_GENERATED');
  const isLiteral = type.kind === 'bit' || (type.kind === 'binary' && listed !== '');
  if (!isMariaDb && !isExpression && !isLiteral) {
    return { defaultSql: portableString(listed), defaultValue: respelt(listed, type) };
  }
  const defaultSql = isExpression ? decodeExpression(listed) : listed;
  return { defaultSql, defaultValue: respelt(constantOf(defaultSql, type), type) };
}
