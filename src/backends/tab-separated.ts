import type { ColumnType } from '../values/types.js';
import type { Batch } from './schema.js';

type Convert = (value: string) => string;

const SPECIAL = /[\\\t\n\r\0]/;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r', '\0': '\\0' };
/** Kinds whose spelling has nothing to escape. */
const PLAIN = ['integer', 'decimal', 'float', 'boolean', 'date', 'time', 'timestamp', 'uuid'];
/** The server gets rows in pieces of this size, so that it starts while the rest are being written out. */
const PIECE = 32 * 1024;

const escape: Convert = (text) =>
  SPECIAL.test(text) ? text.replace(/[\\\t\n\r\0]/g, (char) => ESCAPES[char] ?? char) : text;

/** Rows in the text format that both COPY and LOAD DATA read. */
export function* tabSeparated(
  { columns, rows, onSent }: Batch,
  encoder?: (type: ColumnType) => Convert | undefined,
): Generator<string> {
  const writers = columns.map(({ type }): Convert | undefined => {
    const encode = encoder?.(type);
    return encode ? (value) => escape(encode(value)) : PLAIN.includes(type.kind) ? undefined : escape;
  });
  let text = '';
  for (const row of rows) {
    for (let i = 0; i < writers.length; i++) {
      const value = row[i];
      text += (value == null ? '\\N' : (writers[i]?.(value) ?? value)) + (i + 1 < writers.length ? '\t' : '\n');
    }
    if (text.length < PIECE) continue;
    yield text;
    text = '';
  }
  if (text) yield text;
  onSent?.();
}
