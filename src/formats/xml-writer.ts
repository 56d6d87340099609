import { SeedError } from '../errors/seed-error.js';
import type { Raw } from '../values/types.js';
import { showRaw } from '../values/write.js';
import type { FixtureRecord, FormatWriter, WriterOptions } from './record.js';

// eslint-disable-next-line no-control-regex -- XML 1.0 has no way to write these.
const FORBIDDEN = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

class Unwritable extends Error {}

function escape(text: string, special: RegExp): string {
  const code = FORBIDDEN.exec(text)?.[0].charCodeAt(0);
  if (code !== undefined) throw new Unwritable(`U+${code.toString(16).toUpperCase().padStart(4, '0')}`);
  return text.replace(special, (char) => ENTITIES[char] ?? `&#${char.charCodeAt(0)};`);
}

// A parser turns a raw carriage return into a line feed, and any raw white space in an attribute into a space.
const attribute = (name: string, value: Raw | undefined): string =>
  value == null ? '' : ` ${name}="${escape(value as string, /[&<>"\r\n\t]/g)}"`;

function element(name: string, attributes: string, value: Raw, isList = false): string {
  if (value === null) return `<${name}${attributes}><None></None></${name}>`;
  if (!Array.isArray(value)) {
    const text = value as string;
    return `<${name}${attributes}${text === text.trim() ? '' : ' xml:space="preserve"'}>${escape(text, /[&<>\r]/g)}</${name}>`;
  }
  const link = (item: Raw): string =>
    Array.isArray(item) ? element('object', '', item) : `<object${attribute('pk', item)}></object>`;
  return `<${name}${attributes}>${value.map((item) => (isList ? link(item) : element('natural', '', item))).join('')}</${name}>`;
}

export function xmlWriter({ indent = 0, requires }: WriterOptions): FormatWriter {
  const [outer, inner] = [`\n${' '.repeat(indent)}`, indent > 0 ? `\n${' '.repeat(indent * 2)}` : ''];
  const write = ({ model, pk, fields, types }: FixtureRecord): string => {
    let field = 'pk';
    try {
      let text = `${outer}<object${attribute('model', model)}${attribute('pk', pk)}>`;
      for (const [name, value] of Object.entries(fields)) {
        const { type, rel, to } = types?.[(field = name)] ?? {};
        const attributes =
          attribute('name', name) + attribute('type', type) + attribute('rel', rel) + attribute('to', to);
        text +=
          inner +
          element(
            'field',
            attributes,
            value,
            rel === 'ManyToManyRel' || (Array.isArray(value) && value.some(Array.isArray)),
          );
      }
      return `${text}${indent > 0 ? outer : ''}</object>`;
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      const key = pk === undefined ? '' : ` (pk ${showRaw(pk).replace(/^"(\d+)"$/, '$1')})`;
      throw new SeedError(
        `${model}${key}: the field "${field}" holds the character ${error.message}, which XML cannot. Use JSON or YAML.`,
      );
    }
  };
  const needs = attribute('requires', requires?.length ? requires.join(', ') : undefined);
  return {
    start: () => `<?xml version="1.0" encoding="utf-8"?>\n<django-objects version="1.0"${needs}>`,
    records: (records) => records.map(write).join(''),
    end: () => '\n</django-objects>\n',
  };
}
