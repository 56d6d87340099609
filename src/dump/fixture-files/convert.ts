// Carries a record from one format to another, with no schema to say what its values mean.
import type { FieldType, FixtureRecord } from '../../formats/record.js';
import { JsonSyntaxError, parseJson } from '../../values/json.js';
import { NUMBER } from '../../values/numbers.js';
import { isRawObject, UnquotedScalar, type Raw } from '../../values/types.js';

/** Stands in for a Django field type where the value is a primary key, or a list of those. */
const KEY_TYPE = 'key';
/** Django's `IntegerField`, `BigAutoField`, `FloatField` and their like. */
const NUMERIC_TYPE = /Integer|Auto|Float/;
/** The numbers that YAML has and JSON lacks. */
const NOT_FINITE = /NaN|Infinity/;

/** A field of an XML record, with Django's name for its type if the file gives one. */
interface XmlField {
  name: string;
  raw: Raw;
  type: string | undefined;
}

function tryParseJson(text: string): Raw | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
}

function typeOfXmlField(raw: Raw, { type, rel }: FieldType = {}): string | undefined {
  // A list in a foreign key is a natural key, whose parts have no known types.
  const holdsKeys = rel === 'ManyToManyRel' || (Boolean(rel) && !Array.isArray(raw));
  return holdsKeys ? KEY_TYPE : (type ?? rel);
}

function parseXmlValue(raw: Raw, type: string | undefined): Raw {
  if (Array.isArray(raw) && type === KEY_TYPE) {
    return raw.map((item) => (Array.isArray(item) ? item : parseXmlValue(item, type)));
  }
  if (typeof raw !== 'string' || type === undefined) return raw;
  const isNumeric = type === KEY_TYPE || NUMERIC_TYPE.test(type);
  if (isNumeric && NUMBER.test(raw)) return tryParseJson(raw) ?? raw;
  if (type.endsWith('BooleanField') && (raw === 'True' || raw === 'False')) return raw === 'True';
  return type === 'JSONField' ? (tryParseJson(raw) ?? null) : raw;
}

/** Whether only the column can say what the text means. A field with no type, or `TextField`, may be a JSON column. */
function needsSchema({ raw, type = 'TextField' }: XmlField): boolean {
  if (typeof raw !== 'string') return false;
  if (type === 'JSONField') return tryParseJson(raw) === undefined;
  return type === 'TextField' && tryParseJson(raw) !== undefined;
}

/**
 * An XML record with numbers, booleans and JSON in place of their text. Any other record comes back as it is, and so
 * does one with a field that needs the schema: that record still says that it holds only text.
 */
export function withXmlTypesApplied(record: FixtureRecord): FixtureRecord {
  const { valuesAreStrings, sheet, types, pk } = record;
  if (!valuesAreStrings || sheet || !types) return record;
  const fields = Object.entries(record.fields).map(([name, raw]): XmlField => {
    return { name, raw, type: typeOfXmlField(raw, types[name]) };
  });
  if (fields.some(needsSchema)) return record;

  const jsonNull = fields.filter(({ raw, type }) => type === 'JSONField' && raw === 'null').map(({ name }) => name);
  return {
    ...record,
    pk: pk === undefined ? undefined : parseXmlValue(pk, KEY_TYPE),
    fields: Object.fromEntries(fields.map(({ name, raw, type }) => [name, parseXmlValue(raw, type)])),
    valuesAreStrings: false,
    jsonNull: jsonNull.length > 0 ? jsonNull : undefined,
  };
}

/**
 * The record with only values that JSON can hold. YAML's bare `no` or `007` is text or not as its column decides, and
 * JSON has to choose: a field gets the text, which loses nothing of the word. `onAmbiguous` is told of each such word.
 */
export function toJsonRecord(record: FixtureRecord, onAmbiguous: (word: UnquotedScalar) => void): FixtureRecord {
  /** A value inside an object is part of a JSON document, so its meaning doesn't depend on the column. */
  function convert(raw: Raw, position: 'field' | 'document'): Raw {
    if (raw instanceof Uint8Array) return Buffer.from(raw).toString('base64');
    if (raw instanceof UnquotedScalar) {
      const isAmbiguous = raw.text !== raw.json;
      if (isAmbiguous) onAmbiguous(raw);
      const becomesText = NOT_FINITE.test(raw.json) || (isAmbiguous && position === 'field');
      return becomesText ? raw.text : raw;
    }
    if (Array.isArray(raw)) return raw.map((item) => convert(item, position));
    if (!isRawObject(raw)) return raw;
    return Object.fromEntries(Object.entries(raw).map(([key, item]) => [key, convert(item, 'document')]));
  }

  const fields = Object.fromEntries(Object.entries(record.fields).map(([name, raw]) => [name, convert(raw, 'field')]));
  const pk = record.pk === undefined ? undefined : convert(record.pk, 'field');
  return { ...record, pk, fields };
}
