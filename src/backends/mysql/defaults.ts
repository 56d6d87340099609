import { isUtf8 } from 'node:buffer';
import type { ColumnType } from '../../values/types.js';
import type { Column } from '../schema.js';
import { portableString, unescaped } from './driver.js';

type Default = Pick<Column, 'defaultSql' | 'defaultText'>;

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

/** The value of an expression that is only a literal. Plain numbers need no help, and are left to shared code. */
function constantOf(sql: string, type: ColumnType): string | undefined {
  const quoted = /^(?:_\w+)?'((?:[^'\\]|\\[^]|'')*)'$/.exec(sql)?.[1];
  if (quoted !== undefined) return bytesAsText(Buffer.from(unescaped(quoted)), type);
  const hex = /^(?:_\w+ )?(?:0x|x')([\da-f]*)'?$/i.exec(sql)?.[1];
  if (hex !== undefined) return bytesAsText(Buffer.from(hex, 'hex'), type);
  const negated = /^-\(([\d.]+)\)$/.exec(sql)?.[1];
  if (negated !== undefined) return `-${negated}`;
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
  if (!isMariaDb && !isExpression && !isLiteral) return { defaultSql: portableString(listed), defaultText: listed };
  const defaultSql = isExpression ? decodeExpression(listed) : listed;
  return { defaultSql, defaultText: constantOf(defaultSql, type) };
}
