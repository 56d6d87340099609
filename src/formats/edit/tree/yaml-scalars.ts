// Reads and writes YAML's scalars. What a spelling means is always asked of the reader's own parser and schema.
import { load, YAMLException } from 'js-yaml';
import { SMALL_INTEGER } from '../../../values/numbers.js';
import { Tag, UnquotedScalar, type Raw } from '../../../values/types.js';
import { FIXTURE_SCHEMA } from '../../yaml/schema.js';
import { doubleQuote, formatInline } from '../../yaml/write.js';
import { spellBoolean } from '../booleans.js';
import { sameValue } from '../same-value.js';
import type { ScalarStyle } from './scalar-style.js';

/** Any other plain scalar is a string. */
const MAYBE_NOT_TEXT = /^(?:|~|[a-z]{2,5}|[\d.+-][\w.+-]*)$/i;
/** Characters that only double quotes can hold. */
const NEEDS_ESCAPE = /(?![\t\n])[\p{Cc}\p{Cs}\u2028\u2029\ufeff\ufffe\uffff]/u;
const NOT_PLAIN = /^[\s?:,[\]{}#&*!|>'"%@`]|^-(?!\w)|^(<<|=)$|^\.\.\.|:\s|\s#|[\s:]$|[\t\n]/;
const FLOW_INDICATOR = /[,[\]{}]/;
/** Our reader takes `12:30` for text, but Django's takes it for a number. */
const BASE_60 = /^[+-]?[1-9][\d_]*(:[0-5]?\d)+(\.\d*)?$/;
/** A line break between two lines that are not indented, which folding would turn into a space. */
const FOLDED_BREAK = /^(\S.*\n)(?=\n*\S)/gm;

/** The result is undefined if the source is not valid. */
function readValue(source: string): Raw | undefined {
  try {
    return (load(`key: ${source}\n`, { schema: FIXTURE_SCHEMA }) as { key: Raw }).key;
  } catch (error) {
    if (error instanceof YAMLException) return undefined;
    throw error;
  }
}

export function readPlain(text: string): Raw {
  if (SMALL_INTEGER.test(text)) return Number(text);
  const value = MAYBE_NOT_TEXT.test(text) ? readValue(text) : text;
  return value === undefined ? text : value;
}

/** The result is undefined if the tag doesn't allow the text. */
export function readTagged(tag: string, text: string): Raw | undefined {
  return readValue(`${tag} ${doubleQuote(text)}`);
}

/** Whether a value's source still means that value with a tag before it. */
export function allowsTag(tag: string, source: string, value: Raw): boolean {
  return sameValue(readValue(`${tag} ${source}`), value);
}

function canBePlain(text: string, style: ScalarStyle | undefined, isInFlow: boolean): boolean {
  if (NOT_PLAIN.test(text) || (isInFlow && FLOW_INDICATOR.test(text))) return false;
  const followsBase60 = typeof style?.sample === 'string' && BASE_60.test(style.sample);
  return readPlain(text) === text && (followsBase60 || !BASE_60.test(text));
}

function formatText(text: string, style: ScalarStyle | undefined, { isInFlow }: { isInFlow: boolean }): string {
  const quoting = style?.quoting ?? 'plain';
  if (NEEDS_ESCAPE.test(text) || text.includes('\n')) return doubleQuote(text);
  if (quoting === 'single') return `'${text.replaceAll("'", "''")}'`;
  return quoting === 'plain' && canBePlain(text, style, isInFlow) ? text : doubleQuote(text);
}

/** A scalar on one line, in the given style if the value allows that. */
export function formatYamlScalar(value: Raw, style: ScalarStyle | undefined, place: { isInFlow: boolean }): string {
  const sample = style?.sample;
  if (typeof value === 'string') return formatText(value, style, place);
  if (value instanceof Tag) return `!${value.name} ${formatText(value.argument, style, place)}`;
  const followsBoolean = sample instanceof UnquotedScalar && (sample.json === 'true' || sample.json === 'false');
  if (typeof value === 'boolean' && followsBoolean) return spellBoolean(value, sample.text);
  return formatInline(value) as string;
}

/** Breaks a line at single spaces, where folding puts them back. */
function wrap(line: string, width: number): string[] {
  if (/^\s/.test(line)) return [line];
  const lines: string[] = [];
  for (const word of line.split(/(?<=\S) (?=\S)/)) {
    const last = lines.pop();
    if (last === undefined) lines.push(word);
    else if (last.length + 1 + word.length > width) lines.push(last, word);
    else lines.push(`${last} ${word}`);
  }
  return lines;
}

function chompingFor(finalBreaks: number): string {
  if (finalBreaks === 0) return '-';
  return finalBreaks === 1 ? '' : '+';
}

export interface BlockPlace {
  /** The indentation of the scalar's key or dash. */
  margin: string;
  /** What follows the header on its line. */
  comment?: string;
  /** No blank line follows, which a "+" would take into the value. */
  allowsKeep?: boolean;
}

/** A literal or folded scalar, without its last line break. It is undefined unless style and value both allow one. */
export function formatBlockScalar(value: Raw, style: ScalarStyle | undefined, place: BlockPlace): string | undefined {
  if (!style?.block || typeof value !== 'string' || NEEDS_ESCAPE.test(value) || value.trim() === '') return undefined;
  const { indent, width } = style.block;
  const content = value.replace(/(?<!\n)\n+$/, '');
  const chomping = chompingFor(value.length - content.length);
  if (chomping === '+' && !place.allowsKeep) return undefined;

  const isFolded = style.quoting === 'folded';
  const body = value.replace(/\n$/, '');
  const unwrapped = (isFolded ? body.replace(FOLDED_BREAK, '$1\n') : body).split('\n');
  const lines = isFolded ? unwrapped.flatMap((line) => wrap(line, width)) : unwrapped;
  // Text that starts with a space hides its own indentation, so the header must give that.
  const indicator = /^\n* /.test(value) ? String(indent.length) : '';
  const header = (isFolded ? '>' : '|') + indicator + chomping + (place.comment ?? '');
  const format = (margin: string): string =>
    [header, ...lines.map((line) => line && margin + indent + line)].join('\n');
  return readValue(format('')) === value ? format(place.margin) : undefined;
}
