// Reads a column's default from the catalog.
import { isUtf8 } from 'node:buffer';
import { convertValue } from '../../values/respell.js';
import type { ColumnType } from '../../values/types.js';
import type { Column } from '../schema.js';
import { portableString, unescaped } from './driver.js';

type Default = Pick<Column, 'defaultSql' | 'defaultValue'>;

// A string or a hexadecimal literal may have a character set before it, as in `_utf8mb4'text'`.
const STRING_LITERAL = /^(?:_\w+)?'((?:[^'\\]|\\[^]|'')*)'$/;
const HEX_LITERAL = /^(?:_\w+ )?(?:0x|x')([\da-f]*)'?$/i;
const BIT_LITERAL = /^b'([01]+)'$/;
const EMPTY_JSON: Record<string, string> = { 'json_array()': '[]', 'json_object()': '{}' };

/** MySQL's catalog escapes an expression once more than its SQL does, and gives each of its bytes as a character. */
export function decodeExpression(catalogText: string): string {
  const sql = catalogText.replace(/\\([\\'])/g, '$1');
  const bytes = Buffer.from(sql, 'latin1');
  const isOneBytePerCharacter = bytes.toString('latin1') === sql;
  return isOneBytePerCharacter && isUtf8(bytes) ? bytes.toString() : sql;
}

function spellBytes(bytes: Buffer, { kind }: ColumnType): string {
  return bytes.toString(kind === 'binary' ? 'base64' : 'utf8');
}

/** The value of an expression that is only a literal. A plain number gives nothing, since its SQL shows its value. */
function literalValue(sql: string, type: ColumnType): string | undefined {
  const string = STRING_LITERAL.exec(sql)?.[1];
  if (string !== undefined) return spellBytes(Buffer.from(unescaped(string)), type);
  const hex = HEX_LITERAL.exec(sql)?.[1];
  if (hex !== undefined) return spellBytes(Buffer.from(hex, 'hex'), type);
  // The exception is a number in a bit column, whose values are spelt in binary.
  if (type.kind === 'bit' && /^\d+$/.test(sql)) return BigInt(sql).toString(2);
  return BIT_LITERAL.exec(sql)?.[1] ?? EMPTY_JSON[sql];
}

/**
 * A column's default, from the catalog's `column_default` and `extra`. MariaDB's catalog has each default as SQL.
 * MySQL's has a constant bare, unless it is bits or bytes, and marks an expression in `extra`.
 */
export function defaultOf(
  catalogText: string | null,
  extra: string,
  type: ColumnType,
  { isMariaDb }: { isMariaDb: boolean },
): Default {
  if (catalogText === null || (isMariaDb && catalogText === 'NULL')) return {};
  const isExpression = extra.includes('DEFAULT_GENERATED');
  const isBitsOrBytes = type.kind === 'bit' || (type.kind === 'binary' && catalogText !== '');
  const isBareConstant = !isMariaDb && !isExpression && !isBitsOrBytes;
  if (isBareConstant) return { defaultSql: portableString(catalogText), defaultValue: convertValue(catalogText, type) };
  const defaultSql = isExpression ? decodeExpression(catalogText) : catalogText;
  return { defaultSql, defaultValue: convertValue(literalValue(defaultSql, type), type) };
}
