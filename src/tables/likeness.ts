// Compares a table with the rows that the ledger recorded for one that has gone.
import type { Backend } from '../backends/backend.js';
import type { Column, Row, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { InstalledContent } from '../ledger/installed-rows.js';
import { sameValue } from '../values/compare.js';
import { convertRecordedValue } from '../values/respell.js';
import { isHashed } from '../values/secret-hash.js';
import type { Value } from '../values/types.js';
import type { Likeness } from './evidence.js';

/** How many of a table's recorded rows are looked for. */
export const SAMPLE_SIZE = 200;

/** A recorded value as this column would spell it, or undefined if the row has none or the column cannot hold it. */
function recordedValue({ values }: InstalledContent, { name, type }: Column): Value | undefined {
  const value = Object.hasOwn(values, name) ? values[name] : undefined;
  return typeof value === 'string' ? convertRecordedValue(value, type) : value;
}

/** The first of the table's keys whose columns were all recorded, or no columns. */
function recordedKey(table: Table, recorded: InstalledContent[]): Column[] {
  const isRecorded = ({ name }: Column): boolean => recorded.some(({ values }) => Object.hasOwn(values, name));
  const keys = [table.primaryKey, ...table.uniqueKeys.map(({ columns }) => columns)];
  return keys.find((columns) => columns.length > 0 && columns.every(isRecorded)) ?? [];
}

const idOf = (key: Column[]): Column | undefined =>
  key.length === 1 && key[0]?.type.kind === 'integer' ? key[0] : undefined;

/** How many of the recorded rows the table has under the same key, and how many of those have every recorded value. */
async function countFound(
  session: Session,
  table: Table,
  key: Column[],
  recorded: InstalledContent[],
): Promise<{ present: number; intact: number }> {
  const keyOf = (content: InstalledContent): unknown[] => key.map((column) => recordedValue(content, column));
  const findable = recorded.filter((content) => keyOf(content).every((value) => typeof value === 'string'));
  if (findable.length === 0) return { present: 0, intact: 0 };
  const { columns } = table;
  const found = await session.reader.find({ table, by: key, keys: findable.map(keyOf) as Row[], columns });
  const isIntact = (content: InstalledContent, row: Row): boolean =>
    columns.every((column, i) => {
      const isRecorded = Object.hasOwn(content.values, column.name) && !isHashed(content.values[column.name]);
      return !isRecorded || sameValue(recordedValue(content, column), row[i], column.type);
    });
  return {
    present: found.filter((rows) => rows.length > 0).length,
    intact: findable.filter((content, i) => found[i]?.some((row) => isIntact(content, row))).length,
  };
}

function hasPassedAll(lastId: bigint, id: Column, recorded: InstalledContent[]): boolean {
  return recorded.every((content) => BigInt(recordedValue(content, id) ?? lastId + 1n) <= lastId);
}

/** What a table shows of the rows that were recorded for it. */
export interface Traces {
  isEmpty: boolean;
  /** The recorded rows that nobody is known to have deleted. */
  expected: number;
  present: number;
  intact: number;
  /** Its counter has passed their ids, so it has held them. */
  hasCountedPast: boolean;
}

export async function tracesOf(
  session: Session,
  backend: Backend,
  table: Table,
  recorded: InstalledContent[],
): Promise<Traces> {
  const isEmpty = await session.reader.isEmpty(table);
  const key = recordedKey(table, recorded);
  const undeleted = recorded.filter(({ deleted }) => !deleted);
  const expected = undeleted.length;
  // Rows that cannot be looked up may all be there.
  const assumed = isEmpty ? 0 : expected;
  const found = key.length > 0 ? await countFound(session, table, key, undeleted) : undefined;
  const id = idOf(key);
  const lastId = await backend.tables.lastCountedId(session.connection, table);
  const hasCountedPast = id !== undefined && lastId > 0n && hasPassedAll(lastId, id, recorded);
  return { isEmpty, expected, present: assumed, intact: assumed, ...found, hasCountedPast };
}

/**
 * A table is the same one if it has all the recorded columns, and either holds at least half of the recorded rows
 * unchanged, or has been emptied after its counter passed their ids. It is a different one if it has never had a row
 * and shares no column but its key.
 */
export async function likenessOf(
  session: Session,
  backend: Backend,
  table: Table,
  recorded: InstalledContent[],
): Promise<Likeness> {
  if (table.hidesRows) return 'unsure';
  const recordedNames = new Set(recorded.flatMap(({ values }) => Object.keys(values)));
  const shared = table.columns.filter(({ name }) => recordedNames.has(name));
  const key = recordedKey(table, recorded);
  const id = idOf(key);
  // Unrelated tables have rows with the same small ids, so an id alone shows nothing.
  const sharesMoreThanId = shared.some((column) => column !== id);
  const hasAllColumns = shared.length === recordedNames.size && key.length > 0;

  if (!(await session.reader.isEmpty(table))) {
    if (!hasAllColumns || !sharesMoreThanId) return 'unsure';
    const undeleted = recorded.filter(({ deleted }) => !deleted);
    const { intact } = await countFound(session, table, key, undeleted);
    return intact > 0 && intact * 2 >= undeleted.length ? 'same' : 'unsure';
  }

  const lastId = await backend.tables.lastCountedId(session.connection, table);
  if (lastId === 0n) return recordedNames.size > shared.length && !sharesMoreThanId ? 'different' : 'unsure';
  if (!hasAllColumns || !id) return 'unsure';
  return hasPassedAll(lastId, id, recorded) ? 'same' : 'unsure';
}
