import { Bare, isRawObject, type Raw } from '../values/types.js';
import { plainRecord, type FormatWriter, type WriterOptions } from './record.js';

/** The most characters that a YAML fixture may have. */
export const MAX_YAML = 64 * 1024 * 1024;

const PLAIN = /^[\p{L}_][\p{L}\p{M}\d_ .,;/@'()&+!?-]*$/u;
const KEYWORD = /^(null|true|false|yes|no|on|off|y|n)$/i;

/** JSON's strings are YAML's too, once these are escaped. */
const UNPRINTABLE = /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g;

function text(value: string): string {
  if (PLAIN.test(value) && !value.endsWith(' ') && !KEYWORD.test(value)) return value;
  return JSON.stringify(value).replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Django's YAML takes an exponent for text unless there is a point before it and a sign in it. */
function number(digits: string): string {
  if (/NaN|Infinity/.test(digits)) return digits.replace('NaN', '.nan').replace('Infinity', '.inf');
  const [, mantissa, sign, power] = /^(.*)e([+-]?)(\d+)$/i.exec(digits) ?? [];
  return mantissa ? `${mantissa}${mantissa.includes('.') ? '' : '.0'}e${sign || '+'}${power}` : digits;
}

/** A value that fits on its key's line, if it does. js-yaml's own writer would pass numbers through doubles. */
function inline(value: Raw): string | undefined {
  if (typeof value === 'string') return text(value);
  if (typeof value === 'number') return number(String(value));
  if (value instanceof Bare) return value.text === value.json ? number(value.text) : value.text;
  if (value instanceof Uint8Array) return `!!binary "${Buffer.from(value).toString('base64')}"`;
  if (Array.isArray(value)) return value.length === 0 ? '[]' : undefined;
  if (isRawObject(value)) return Object.keys(value).length === 0 ? '{}' : undefined;
  return String(value);
}

/** The lines of a list or a mapping, of which the first has no margin yet. */
function block(value: Raw, margin: string, indent: string): string {
  const inner = margin + indent;
  if (Array.isArray(value)) {
    return value.map((item) => `-${indent.slice(1)}${inline(item) ?? block(item, inner, indent)}`).join(`\n${margin}`);
  }
  const members = Object.entries(value as Record<string, Raw>).map(([name, item]) => {
    const [key, short, below] = [text(name), inline(item), Array.isArray(item) ? margin : inner];
    const opening = key.length > 1000 ? `? ${key}\n${margin}:` : `${key}:`;
    return short === undefined ? `${opening}\n${below}${block(item, below, indent)}` : `${opening} ${short}`;
  });
  return members.join(`\n${margin}`);
}

export function yamlWriter(options: WriterOptions): FormatWriter {
  const indent = ' '.repeat(Math.max(2, options.indent ?? 2));
  let written = 0;
  return {
    start: () => '',
    records(records) {
      const plain = records.map((record, i) => plainRecord(record, written + i === 0 ? options.requires : undefined));
      const lines = plain.length > 0 ? `${block(plain, '', indent)}\n` : '';
      if ((written += lines.length) > MAX_YAML) options.warn('This YAML is too large for loaddata. Use JSON Lines.');
      return lines;
    },
    end: () => (written === 0 ? '[]\n' : ''),
  };
}
