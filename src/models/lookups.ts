// Django's field lookups, such as `gte` and `icontains`, as SQL that finds the same rows on every database.
import { TEXT } from '../backends/schema.js';
import { ValueError } from '../errors/seed-error.js';
import { parseJson } from '../values/json.js';
import { plainNumber } from '../values/numbers.js';
import { UUID, valueReader } from '../values/read.js';
import type { TimeZone } from '../values/temporal.js';
import type { ColumnType, Kind } from '../values/types.js';
import { DATE_PARTS, datePartSql, type DatePart } from './date-parts.js';
import type { Subject } from './subject.js';

const OPERATORS = { exact: '=', gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;
const TEXT_MATCHES = ['iexact', 'contains', 'icontains', 'startswith', 'istartswith', 'endswith', 'iendswith'];

export const LOOKUPS = [
  ...Object.keys(OPERATORS),
  'in',
  'range',
  'isnull',
  ...TEXT_MATCHES,
  ...Object.keys(DATE_PARTS),
];

/** Each database spells these in its own way, so a match on their text would find other rows on each. */
const NO_COMMON_TEXT: Kind[] = [
  'decimal',
  'float',
  'boolean',
  'interval',
  'binary',
  'bit',
  'array',
  'geometry',
  'vector',
];
/** How many characters of these every database spells alike: down to the second. */
const COMMON_TEXT_LENGTH: Partial<Record<Kind, number>> = { timestamp: 19, time: 8 };
const INCOMPARABLE: Kind[] = ['json', 'array', 'geometry'];

/** The lengths of a UUID's text. */
const UUID_WITH_DASHES = 36;
const UUID_WITHOUT_DASHES = 32;

/** A longer list of values is not bound a second time, since a statement may bind only so many. */
const MAX_INDEXED_VALUES = 2000;
const PRINTABLE_ASCII = /^[ -~]*$/;

const isKeyOf = <Table extends object>(table: Table, key: string): key is keyof Table & string =>
  Object.hasOwn(table, key);

/** Reads a value to compare with. It need not fit the column, so the type's limits are left out. */
function readOperand(raw: unknown, columnType: ColumnType, timeZone: TimeZone): string {
  const { kind, name, values, specials, single, fixed, length } = columnType;
  // The length decides how bits are padded, and whether a UUID keeps its dashes.
  const size = kind === 'bit' || length === UUID_WITHOUT_DASHES ? { fixed, length } : {};
  const type = { kind, name, values, specials, single, ...size, lenient: true };
  const read = valueReader(type, { timeZone, valuesAreStrings: true, warn: () => undefined });
  const value = read(raw);
  return kind === 'decimal' && !specials?.test(value) ? plainNumber(value) : value;
}

/** Reads a filter's value as a boolean. */
export function isTrue(raw: unknown, timeZone: TimeZone): boolean {
  return readOperand(raw, { kind: 'boolean', name: 'boolean' }, timeZone) === '1';
}

/** On a command line, a list is JSON or has commas. */
function listOf(raw: unknown): unknown[] {
  if (typeof raw === 'string') return raw.startsWith('[') ? listOf(parseJson(raw)) : raw.split(',');
  if (Array.isArray(raw)) return raw;
  throw new ValueError('is not a list');
}

/** Compares `left` with a value, a list or a range. `operandSql` gives the SQL for each value. */
function comparison(left: string, lookup: string, raw: unknown, operandSql: (raw: unknown) => string): string {
  if (isKeyOf(OPERATORS, lookup)) return `${left} ${OPERATORS[lookup]} ${operandSql(raw)}`;
  const list = listOf(raw).filter((item) => item !== null);
  if (lookup === 'in') return list.length === 0 ? '1 = 0' : `${left} in (${list.map(operandSql).join(', ')})`;
  if (lookup !== 'range') throw new ValueError(`cannot be used with ${lookup} here`);
  if (list.length !== 2) throw new ValueError('is not a list of two values');
  return `${left} between ${operandSql(list[0])} and ${operandSql(list[1])}`;
}

/** No LIKE is used, so `%` and `_` are ordinary characters. */
function textMatch({ sql, column, dialect, bind, timeZone }: Subject, lookup: string, raw: unknown): string {
  const { kind, name } = column.type;
  if (NO_COMMON_TEXT.includes(kind)) {
    throw new ValueError(`cannot be matched as text in a ${name} column. Use exact or range`);
  }
  const needle = readOperand(raw, TEXT, timeZone);
  if (needle === '' && lookup !== 'iexact') return `${sql} is not null`;

  const foldCase = (text: string): string => (lookup.startsWith('i') ? dialect.lower(text) : text);
  const wholeText = dialect.text(sql, column.type);
  const commonLength = COMMON_TEXT_LENGTH[kind];
  const text = commonLength ? `substr(${wholeText}, 1, ${commonLength})` : wholeText;
  const needleSql = foldCase(bind(needle, { type: TEXT }));
  if (lookup === 'iexact') return `${foldCase(text)} = ${needleSql}`;
  if (lookup.endsWith('contains')) return `${dialect.position(foldCase(text), needleSql)} > 0`;
  if (lookup.endsWith('startswith')) return `${dialect.position(foldCase(text), needleSql)} = 1`;
  const ending = dialect.lastCharacters(text, Array.from(needle).length);
  return `${foldCase(ending)} = ${needleSql}`;
}

/** knex's `uuid` column is char(36) where there is no such type, and there too a UUID's case must not matter. */
function spellingsOf(text: string, { fixed, length }: ColumnType): string[] {
  const mayHoldUuids = fixed && (length === UUID_WITH_DASHES || length === UUID_WITHOUT_DASHES);
  const groups = mayHoldUuids ? UUID.exec(text)?.slice(1) : undefined;
  const uuid = groups?.join(length === UUID_WITH_DASHES ? '-' : '');
  return uuid ? [text, uuid.toLowerCase(), uuid.toUpperCase()] : [text];
}

/** Collations differ between databases, so text compares by code point. */
function textComparison({ sql, column, dialect, bind, timeZone }: Subject, lookup: string, raw: unknown): string {
  const { type } = column;
  const byCodePoint = dialect.text(sql, type);
  const textOf = (item: unknown): string => readOperand(item, { ...type, kind: 'text' }, timeZone);
  if (lookup !== 'exact' && lookup !== 'in') {
    return comparison(byCodePoint, lookup, raw, (item) => bind(textOf(item), { type: TEXT }));
  }
  const items = lookup === 'in' ? listOf(raw).filter((item) => item !== null) : [raw];
  const texts = [...new Set(items.flatMap((item) => spellingsOf(textOf(item), type)))];
  const isAmong = (left: string): string => comparison(left, 'in', texts, (text) => bind(String(text), { type: TEXT }));
  // Only the bare column can use its index, and its character set may hold no more than ASCII.
  const mayUseIndex =
    type.kind === 'text' && texts.length <= MAX_INDEXED_VALUES && texts.every((text) => PRINTABLE_ASCII.test(text));
  return mayUseIndex ? `(${isAmong(sql)} and ${isAmong(byCodePoint)})` : isAmong(byCodePoint);
}

/** Compares a year, a month or a day, as digits of a fixed length. */
function datePartComparison(subject: Subject, part: DatePart, lookup: string, raw: unknown): string {
  const { column, bind, timeZone } = subject;
  const { kind, name } = column.type;
  if (kind !== 'date' && kind !== 'timestamp') throw new ValueError(`needs a date, but the column is ${name}`);
  const digitsOf = (item: unknown): string => readOperand(item, { kind: 'integer', name: 'integer' }, timeZone);
  let wanted: number[] | undefined;
  if (lookup === 'in') wanted = listOf(raw).map((item) => Number(digitsOf(item)));
  if (lookup === 'exact') wanted = [Number(digitsOf(raw))];
  const partSql = datePartSql(subject, part, wanted);
  const { length } = DATE_PARTS[part];
  return comparison(partSql, lookup, raw, (item) => bind(digitsOf(item).padStart(length, '0'), { type: TEXT }));
}

/** The SQL for one lookup, such as `['year', 'gte']`. It throws a ValueError for a value that makes no sense there. */
export function lookupSql(subject: Subject, [lookup = 'exact', partLookup = 'exact']: string[], raw: unknown): string {
  const { sql, column, dialect, bind, timeZone } = subject;
  const { type } = column;
  if (lookup === 'isnull') return `${sql} is ${isTrue(raw, timeZone) ? '' : 'not '}null`;
  if (raw === null && lookup.endsWith('exact')) return `${sql} is null`;
  if (isKeyOf(DATE_PARTS, lookup)) return datePartComparison(subject, lookup, partLookup, raw);
  if (TEXT_MATCHES.includes(lookup)) return textMatch(subject, lookup, raw);
  if (INCOMPARABLE.includes(type.kind)) throw new ValueError(`cannot be compared with a ${type.kind} column`);
  if (type.kind === 'text' || type.kind === 'enum' || type.kind === 'set') return textComparison(subject, lookup, raw);
  return comparison(dialect.comparable(sql, type), lookup, raw, (item) =>
    bind(readOperand(item, type, timeZone), column),
  );
}
