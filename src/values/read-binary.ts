// Reads values for columns of bytes and of bits.
import { ValueError } from '../errors/seed-error.js';
import { numeralOf, textOf } from './scalar.js';
import { UnquotedScalar, type ColumnType } from './types.js';

const UUID_BYTES = 16;
const DASHED_UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** PostgreSQL's spelling of bytes, such as `\x00ff`. */
const HEX_BYTES = /^\\x[\da-f]*$/i;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

function bytesOf(raw: unknown, type: ColumnType): Buffer {
  if (raw instanceof Uint8Array) return Buffer.from(raw);
  const text = textOf(raw).replace(/\s/g, '');
  if (type.length === UUID_BYTES && DASHED_UUID.test(text)) return Buffer.from(text.replaceAll('-', ''), 'hex');
  if (HEX_BYTES.test(text) && text.length % 2 === 0) return Buffer.from(text.slice('\\x'.length), 'hex');
  if (text.length % 4 === 0 && BASE64.test(text)) return Buffer.from(text, 'base64');
  throw new ValueError('is not base64');
}

export function readBinary(raw: unknown, type: ColumnType): string {
  const bytes = bytesOf(raw, type);
  const fits = type.fixed ? bytes.length === type.length : bytes.length <= (type.length ?? Infinity);
  if (!fits) throw new ValueError(`has ${bytes.length} bytes, which doesn't fit ${type.name}`);
  return bytes.toString('base64');
}

export function readBits(raw: unknown, type: ColumnType): string {
  // Without quotes, YAML takes 0101 for the number 101.
  const isUnquotedBits = raw instanceof UnquotedScalar && /^[01]+$/.test(raw.text);
  const bits = isUnquotedBits ? raw.text : numeralOf(raw);
  if (!/^[01]*$/.test(bits) || (type.fixed && bits === '')) {
    throw new ValueError('is not a string of bits, such as "0101"');
  }
  if (type.length === undefined) return bits;
  if (bits.length > type.length) throw new ValueError(`has too many bits for ${type.name}`);
  return type.fixed ? bits.padStart(type.length, '0') : bits;
}
