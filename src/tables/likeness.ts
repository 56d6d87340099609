// Compares a table with the rows that the ledger recorded for one that has gone.
import type { Backend } from '../backends/backend.js';
import type { Column, Row, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { InstalledContent } from '../ledger/installed-rows.js';
import { sameValue } from '../values/compare.js';
import { convertRecordedValue } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { Likeness } from './evidence.js';

/** A recorded value as this column would spell it, or undefined if the row has none or the column cannot hold it. */
function recordedValue({ values }: InstalledContent, { name, type }: Column): Value | undefined {
  const value = Object.hasOwn(values, name) ? values[name] : undefined;
  return typeof value === 'string' ? convertRecordedValue(value, type) : value;
}

/** How many of the recorded rows the table has, under the same key and with every recorded value. */
async function countIntact(
  session: Session,
  table: Table,
  key: Column[],
  recorded: InstalledContent[],
): Promise<number> {
  const keyOf = (content: InstalledContent): unknown[] => key.map((column) => recordedValue(content, column));
  const findable = recorded.filter((content) => keyOf(content).every((value) => typeof value === 'string'));
  if (findable.length === 0) return 0;
  const { columns } = table;
  const found = await session.reader.find({ table, by: key, keys: findable.map(keyOf) as Row[], columns });
  const isIntact = (content: InstalledContent, row: Row): boolean =>
    columns.every((column, i) => {
      const isRecorded = Object.hasOwn(content.values, column.name);
      return !isRecorded || sameValue(recordedValue(content, column), row[i], column.type);
    });
  return findable.filter((content, i) => found[i]?.some((row) => isIntact(content, row))).length;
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
  const keys = [table.primaryKey, ...table.uniqueKeys.map(({ columns }) => columns)];
  const key = keys.find((columns) => columns.length > 0 && columns.every((column) => shared.includes(column))) ?? [];
  const id = key.length === 1 && key[0]?.type.kind === 'integer' ? key[0] : undefined;
  // Unrelated tables have rows with the same small ids, so an id alone shows nothing.
  const sharesMoreThanId = shared.some((column) => column !== id);
  const hasAllColumns = shared.length === recordedNames.size && key.length > 0;

  if (!(await session.reader.isEmpty(table))) {
    if (!hasAllColumns || !sharesMoreThanId) return 'unsure';
    const undeleted = recorded.filter(({ deleted }) => !deleted);
    const intact = await countIntact(session, table, key, undeleted);
    return intact > 0 && intact * 2 >= undeleted.length ? 'same' : 'unsure';
  }

  const lastId = await backend.tables.lastCountedId(session.connection, table);
  if (lastId === 0n) return recordedNames.size > shared.length && !sharesMoreThanId ? 'different' : 'unsure';
  if (!hasAllColumns || !id) return 'unsure';
  const hasPassedAll = recorded.every((content) => BigInt(recordedValue(content, id) ?? lastId + 1n) <= lastId);
  return hasPassedAll ? 'same' : 'unsure';
}
