// js-yaml's own writer would pass numbers through doubles, so fixtures are written here.
import type { Match } from '../../text/match.js';
import { isRawObject, UnquotedScalar, type Raw, type RawObject } from '../../values/types.js';
import { recordToObject, recordToRow } from '../record-object.js';
import type { FixtureRecord, FormatWriter, WriterOptions } from '../record.js';
import { MAX_YAML_CHARACTERS } from './limits.js';

/** Text that starts with a letter and holds nothing that YAML gives a meaning to. */
const NEEDS_NO_QUOTES = /^[\p{L}_][\p{L}\p{M}\d_ .,;/@'()&+!?-]*$/u;
const KEYWORD = /^(null|true|false|yes|no|on|off|y|n)$/i;
/** JSON's strings are YAML's too, once these characters are escaped. */
const UNPRINTABLE = /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g;
const WITH_EXPONENT = /^(.+)e([+-]?)(\d+)$/i;
type ExponentMatch = Match<[mantissa: string, sign: string, exponent: string]>;

/** YAML wants a `?` before a key of more than 1024 characters. */
const MAX_PLAIN_KEY = 1000;
/** A list's items start with a dash and a space. */
const MIN_INDENT = 2;

function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

export function doubleQuote(text: string): string {
  return JSON.stringify(text).replace(UNPRINTABLE, unicodeEscape);
}

function formatString(text: string): string {
  if (NEEDS_NO_QUOTES.test(text) && !text.endsWith(' ') && !KEYWORD.test(text)) return text;
  return doubleQuote(text);
}

function formatNumber(numeral: string): string {
  if (/NaN|Infinity/.test(numeral)) return numeral.replace('NaN', '.nan').replace('Infinity', '.inf');
  const match = WITH_EXPONENT.exec(numeral) as ExponentMatch | null;
  if (!match) return numeral;
  // Django's YAML takes a number with an exponent for text, unless it has a point and its exponent has a sign.
  const [, mantissa, sign, exponent] = match;
  const withPoint = mantissa.includes('.') ? mantissa : `${mantissa}.0`;
  return `${withPoint}e${sign || '+'}${exponent}`;
}

/** A value as it stands on its key's line. The result is undefined for one that needs lines of its own. */
export function formatInline(value: Raw): string | undefined {
  if (typeof value === 'string') return formatString(value);
  if (typeof value === 'number') return formatNumber(String(value));
  if (value instanceof UnquotedScalar) return value.text === value.json ? formatNumber(value.text) : value.text;
  if (value instanceof Uint8Array) return `!!binary "${Buffer.from(value).toString('base64')}"`;
  if (Array.isArray(value)) return value.length === 0 ? '[]' : undefined;
  if (isRawObject(value)) return Object.keys(value).length === 0 ? '{}' : undefined;
  return String(value);
}

/** The lines of a list or a mapping. Each line but the first starts with `margin`. `indent` is one level. */
function formatBlock(value: Raw, margin: string, indent: string): string {
  if (Array.isArray(value)) return formatList(value, margin, indent);
  return formatMapping(value as RawObject, margin, indent);
}

function formatList(list: Raw[], margin: string, indent: string): string {
  const dash = `-${indent.slice(1)}`;
  const innerMargin = margin + indent;
  const items = list.map((item) => dash + (formatInline(item) ?? formatBlock(item, innerMargin, indent)));
  return items.join(`\n${margin}`);
}

function formatMapping(mapping: RawObject, margin: string, indent: string): string {
  const members = Object.entries(mapping).map(([name, value]) => {
    const key = formatString(name);
    const opening = key.length > MAX_PLAIN_KEY ? `? ${key}\n${margin}:` : `${key}:`;
    const inline = formatInline(value);
    if (inline !== undefined) return `${opening} ${inline}`;
    // A list's dashes stand directly below its key.
    const innerMargin = Array.isArray(value) ? margin : margin + indent;
    return `${opening}\n${innerMargin}${formatBlock(value, innerMargin, indent)}`;
  });
  return members.join(`\n${margin}`);
}

/** `formatRecords` gives the text of a batch, and is told whether that is the file's first. */
function writerOf(
  options: WriterOptions,
  formatRecords: (records: FixtureRecord[], batch: { indent: string; isFirst: boolean }) => string,
): FormatWriter {
  const indent = ' '.repeat(Math.max(MIN_INDENT, options.indent ?? MIN_INDENT));
  let charactersWritten = 0;
  return {
    start: () => '',
    records(records) {
      if (records.length === 0) return '';
      const text = formatRecords(records, { indent, isFirst: charactersWritten === 0 });
      charactersWritten += text.length;
      if (charactersWritten > MAX_YAML_CHARACTERS) options.warn('This YAML is too large for loaddata. Use JSON Lines.');
      return text;
    },
    end: () => (charactersWritten === 0 ? '[]\n' : ''),
  };
}

export function yamlWriter(options: WriterOptions): FormatWriter {
  return writerOf(options, (records, { indent, isFirst }) => {
    const objects = records.map((record, index) =>
      recordToObject(record, isFirst && index === 0 ? options.requires : undefined),
    );
    return `${formatList(objects, '', indent)}\n`;
  });
}

/** Writes plain rows, of which each model's must come together. */
export function plainYamlWriter(options: WriterOptions & { isBare?: boolean }): FormatWriter {
  let model: string | undefined;
  const textOf = (record: FixtureRecord, indent: string): string => {
    const margin = options.isBare ? '' : indent;
    const heading = options.isBare || record.model === model ? '' : `${formatString(record.model)}:\n`;
    model = record.model;
    return `${heading}${margin}${formatList([recordToRow(record)], margin, indent)}\n`;
  };
  return writerOf(options, (records, { indent }) => records.map((record) => textOf(record, indent)).join(''));
}
