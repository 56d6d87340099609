import type { ColumnType, Kind } from '../values/types.js';
import type { Batch } from './schema.js';

type Convert = (value: string) => string;

const NEEDS_ESCAPE = /[\\\t\n\r\0]/;
const EVERY_ESCAPE = new RegExp(NEEDS_ESCAPE, 'g');
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r', '\0': '\\0' };
const NULL = '\\N';
/** Kinds whose spelling has nothing to escape. */
const PLAIN_KINDS: Kind[] = ['integer', 'decimal', 'float', 'boolean', 'date', 'time', 'timestamp', 'uuid'];
/** The server gets rows in chunks of about this many characters, so that it starts while the rest are being written. */
const CHUNK_LENGTH = 32 * 1024;

function escape(text: string): string {
  return NEEDS_ESCAPE.test(text) ? text.replace(EVERY_ESCAPE, (char) => ESCAPES[char] ?? char) : text;
}

/** How a column's values become fields, or nothing if they go as they are. */
function fieldWriter(type: ColumnType, encode: Convert | undefined): Convert | undefined {
  if (encode) return (value) => escape(encode(value));
  return PLAIN_KINDS.includes(type.kind) ? undefined : escape;
}

/**
 * A batch's rows, in chunks of the text format that both COPY and LOAD DATA read. `encoderFor` gives the conversion for
 * a type that the server spells differently from us.
 */
export function* tabSeparated(
  { columns, rows, onSent }: Batch,
  encoderFor?: (type: ColumnType) => Convert | undefined,
): Generator<string> {
  const writers = columns.map(({ type }) => fieldWriter(type, encoderFor?.(type)));
  const lastColumn = writers.length - 1;
  let chunk = '';
  for (const row of rows) {
    for (let i = 0; i <= lastColumn; i++) {
      const value = row[i];
      const field = value == null ? NULL : (writers[i]?.(value) ?? value);
      chunk += field + (i < lastColumn ? '\t' : '\n');
    }
    if (chunk.length >= CHUNK_LENGTH) {
      yield chunk;
      chunk = '';
    }
  }
  if (chunk) yield chunk;
  onSent?.();
}
