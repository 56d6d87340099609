import type { SqlDialect } from '../backends/backend.js';
import type { Column } from '../backends/schema.js';
import { TEXT, type Bind } from '../backends/session.js';
import { ValueError } from '../errors/seed-error.js';
import { parseJson } from '../values/json.js';
import { plainNumber } from '../values/numbers.js';
import { UUID, valueReader } from '../values/read.js';
import { readTimestamp, type TimeZone } from '../values/temporal.js';
import type { ColumnType, Kind } from '../values/types.js';

const COMPARISONS = { exact: '=', gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;
const DATE_PARTS = { year: [1, 4], month: [6, 2], day: [9, 2] } as const;
const MATCHES = ['iexact', 'contains', 'icontains', 'startswith', 'istartswith', 'endswith', 'iendswith'];
/** Each database spells these in its own way, so a match on their text would find other rows on each. */
const UNSPELT: Kind[] = ['decimal', 'float', 'boolean', 'interval', 'binary', 'bit', 'array', 'geometry', 'vector'];
/** How much of these every database spells alike: down to the second. */
const SPELT_ALIKE: Partial<Record<Kind, number>> = { timestamp: 19, time: 8 };

export const LOOKUPS = [...Object.keys(COMPARISONS), 'in', 'range', 'isnull', ...MATCHES, ...Object.keys(DATE_PARTS)];

export interface Subject {
  /** The column, as SQL. */
  sql: string;
  column: Column;
  dialect: SqlDialect;
  timeZone: TimeZone;
  bind: Bind;
}

const has = <Table extends object>(table: Table, key: string | undefined): key is keyof Table & string =>
  key !== undefined && Object.hasOwn(table, key);

/** A value to compare with need not fit the column. */
function read(
  raw: unknown,
  { kind, name, values, specials, single, fixed, length }: ColumnType,
  timeZone: TimeZone,
): string {
  const type = { kind, name, values, specials, single, ...(kind === 'bit' || length === 32 ? { fixed, length } : {}) };
  const value = valueReader({ ...type, lenient: true }, { timeZone, textual: true, warn: () => undefined })(raw);
  return kind === 'decimal' && !specials?.test(value) ? plainNumber(value) : value;
}

export function isTrue(raw: unknown, timeZone: TimeZone): boolean {
  return read(raw, { kind: 'boolean', name: 'boolean' }, timeZone) === '1';
}

/** On a command line, a list is JSON or has commas. */
function listOf(raw: unknown): unknown[] {
  if (typeof raw === 'string') return raw.startsWith('[') ? listOf(parseJson(raw)) : raw.split(',');
  if (Array.isArray(raw)) return raw;
  throw new ValueError('is not a list');
}

function compare(left: string, lookup: string, raw: unknown, right: (raw: unknown) => string): string {
  if (has(COMPARISONS, lookup)) return `${left} ${COMPARISONS[lookup]} ${right(raw)}`;
  const list = listOf(raw).filter((item) => item !== null);
  if (lookup === 'in') return list.length === 0 ? '1 = 0' : `${left} in (${list.map(right).join(', ')})`;
  if (lookup !== 'range') throw new ValueError(`cannot be used with ${lookup} here`);
  if (list.length !== 2) throw new ValueError('is not a list of two values');
  return `${left} between ${right(list[0])} and ${right(list[1])}`;
}

/** No LIKE is used, so `%` and `_` are ordinary characters. */
function match({ sql, column, dialect, bind, timeZone }: Subject, lookup: string, raw: unknown): string {
  const { kind, name } = column.type;
  if (UNSPELT.includes(kind)) throw new ValueError(`cannot be matched as text in a ${name} column. Use exact or range`);
  const needle = read(raw, TEXT, timeZone);
  const fold = (text: string): string => (lookup.startsWith('i') ? dialect.lower(text) : text);
  if (needle === '' && lookup !== 'iexact') return `${sql} is not null`;
  const [whole, width] = [dialect.text(sql, column.type), SPELT_ALIKE[kind]];
  const [text, bound] = [width ? `substr(${whole}, 1, ${width})` : whole, fold(bind(needle, { type: TEXT }))];
  if (lookup.endsWith('contains')) return `${dialect.position(fold(text), bound)} > 0`;
  if (lookup.endsWith('startswith')) return `${dialect.position(fold(text), bound)} = 1`;
  return `${fold(lookup === 'iexact' ? text : dialect.lastCharacters(text, Array.from(needle).length))} = ${bound}`;
}

/** knex's `uuid` column is char(36) where there is no such type, and there too its case must not matter. */
function spellings(text: string, { fixed, length }: ColumnType): string[] {
  const groups = fixed && (length === 32 || length === 36) ? UUID.exec(text) : null;
  const uuid = groups?.slice(1).join(length === 36 ? '-' : '');
  return uuid ? [text, uuid.toLowerCase(), uuid.toUpperCase()] : [text];
}

/** Collations differ between databases, so text compares by code point. */
function compareText(
  { sql, column: { type }, dialect, bind, timeZone }: Subject,
  lookup: string,
  raw: unknown,
): string {
  const textOf = (item: unknown): string => read(item, { ...type, kind: 'text' }, timeZone);
  const bound = (item: unknown): string => bind(textOf(item), { type: TEXT });
  if (lookup !== 'exact' && lookup !== 'in') return compare(dialect.text(sql, type), lookup, raw, bound);
  const given = lookup === 'in' ? listOf(raw).filter((item) => item !== null) : [raw];
  const texts = [...new Set(given.flatMap((item) => spellings(textOf(item), type)))];
  const among = (left: string): string => compare(left, 'in', texts, (text) => bind(String(text), { type: TEXT }));
  // Only the bare column can use its index. Its character set may hold only ASCII, and bound values are limited.
  const mayUseIndex = type.kind === 'text' && texts.length <= 2000 && texts.every((text) => /^[ -~]*$/.test(text));
  return mayUseIndex ? `(${among(sql)} and ${among(dialect.text(sql, type))})` : among(dialect.text(sql, type));
}

/** The instant, in UTC, at which a day starts in the zone. */
function startOfDay(date: Date, timeZone: TimeZone): string {
  const at = (time: string): string => readTimestamp(`${date.toISOString().slice(0, 10)} ${time}`, TEXT, timeZone);
  try {
    return at('00:00');
  } catch {
    // The clocks change at midnight.
    return at('01:00');
  }
}

/**
 * A timestamp's year, month or day in the project's zone. The databases don't all know zones, so for the years
 * 1970 to 2069 a search over the instants at which the part changes gives it. Beyond those it is read in UTC.
 */
function datePart(subject: Subject, part: keyof typeof DATE_PARTS, wanted: number[] | undefined): string {
  const { sql, column, dialect, bind, timeZone } = subject;
  const [start, length] = DATE_PARTS[part];
  const inUtc = `substr(${dialect.text(sql, column.type)}, ${start}, ${length})`;
  if (column.type.kind === 'date' || timeZone.name === 'UTC') return inUtc;
  if (part === 'day' && !wanted) throw new ValueError('can be matched only exactly, outside UTC');
  const steps: [from: Date, sql: string][] = [];
  for (let day = Date.UTC(1970, 0, 2); day < Date.UTC(2070, 0); day += 86_400_000) {
    const text = new Date(day).toISOString().slice(start - 1, start - 1 + length);
    const result = !wanted || wanted.includes(+text) ? `'${text}'` : "''";
    if (steps.at(-1)?.[1] !== result) steps.push([new Date(day), result]);
  }
  steps.push([new Date(Date.UTC(2070, 0)), inUtc]);
  const search = (low: number, high: number): string => {
    if (low === high) return steps[low]?.[1] ?? inUtc;
    const middle = Math.ceil((low + high) / 2);
    const bound = bind(startOfDay(steps[middle]?.[0] ?? new Date(0), timeZone), column);
    return `case when ${dialect.comparable(sql, column.type)} < ${bound} then ${search(low, middle - 1)} else ${search(middle, high)} end`;
  };
  return search(-1, steps.length - 1);
}

/** The SQL for one lookup, such as `['year', 'gte']`. It throws a ValueError for a value that makes no sense there. */
export function lookupSql(subject: Subject, [lookup = 'exact', then]: string[], raw: unknown): string {
  const { sql, column, dialect, bind, timeZone } = subject;
  const { kind } = column.type;
  if (lookup === 'isnull') return `${sql} is ${isTrue(raw, timeZone) ? '' : 'not '}null`;
  if (raw === null && lookup.endsWith('exact')) return `${sql} is null`;
  if (has(DATE_PARTS, lookup)) {
    if (kind !== 'date' && kind !== 'timestamp') {
      throw new ValueError(`needs a date, but the column is ${column.type.name}`);
    }
    const number = (item: unknown): string => read(item, { kind: 'integer', name: 'integer' }, timeZone);
    const wanted = then === 'in' ? listOf(raw) : (then ?? 'exact') === 'exact' ? [raw] : undefined;
    const part = datePart(
      subject,
      lookup,
      wanted?.map((item) => +number(item)),
    );
    const padded = (item: unknown): string => bind(number(item).padStart(DATE_PARTS[lookup][1], '0'), { type: TEXT });
    return compare(part, then ?? 'exact', raw, padded);
  }
  if (MATCHES.includes(lookup)) return match(subject, lookup, raw);
  if (['json', 'array', 'geometry'].includes(kind)) throw new ValueError(`cannot be compared with a ${kind} column`);
  if (kind === 'text' || kind === 'enum' || kind === 'set') return compareText(subject, lookup, raw);
  return compare(dialect.comparable(sql, column.type), lookup, raw, (item) =>
    bind(read(item, column.type, timeZone), column),
  );
}
