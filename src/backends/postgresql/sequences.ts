// A sequence doesn't follow the ids that are inserted, so it must be moved past them.
import type { Table } from '../schema.js';
import type { UnmovedSequence } from '../sequences.js';
import { literal, query, quote, type Connection } from './driver.js';
import {
  indexedSequenceColumns,
  indexedSequenceColumnsInUse,
  sequenceColumnsOf,
  type SequenceColumn,
} from './sequence-columns.js';

const isMovable = ({ readable, writable, cycles }: SequenceColumn): boolean => readable && writable && !cycles;

/** A query for the furthest value in the column that its sequence could hand out. */
function selectFurthestUsed({ table, column, ascending, min, max }: SequenceColumn): string {
  const furthest = ascending ? 'max' : 'min';
  return `select ${furthest}(${column}) from ${table} where ${column} between ${min} and ${max}`;
}

/** The end of a query that gives one row, with the column `target`, if the sequence has yet to pass that value. */
function fromSequenceIfBehind({ sequence, ascending }: SequenceColumn, selectTarget: string): string {
  const beyond = ascending ? '>' : '<';
  const stepBack = ascending ? '- 1' : '+ 1';
  // A sequence that has not been called has yet to hand out its last_value.
  const lastUsed = `case when is_called then last_value else last_value::numeric ${stepBack} end`;
  return `from ${sequence}, (${selectTarget}) used(target) where target ${beyond} ${lastUsed}`;
}

/** One statement reads and sets, which leaves the application no real gap in which to overtake us. */
function raiseStatement(filled: SequenceColumn, selectTarget: string): string {
  return `select setval(${literal(filled.sequence)}, target::bigint) ${fromSequenceIfBehind(filled, selectTarget)}`;
}

async function mayBeBehind(db: Connection, filled: SequenceColumn): Promise<boolean> {
  if (!filled.readable) return true;
  const rows = await query(db, `select ${fromSequenceIfBehind(filled, selectFurthestUsed(filled))}`);
  return rows.length > 0;
}

function whyUnmoved({ sequence: name, cycles }: SequenceColumn): UnmovedSequence {
  return cycles ? { name, reason: 'cycles' } : { name, reason: 'privileges', grant: 'SELECT and UPDATE' };
}

/**
 * Moves the tables' sequences past the ids in use, and names those that cannot be moved. With no tables given, this
 * covers every table, but only the columns that lead an index.
 */
export async function raiseSequences(db: Connection, tables?: Table[]): Promise<UnmovedSequence[]> {
  const columns = tables ? await sequenceColumnsOf(db, tables) : await indexedSequenceColumnsInUse(db);
  const statements = columns.filter(isMovable).map((filled) => raiseStatement(filled, selectFurthestUsed(filled)));
  if (statements.length > 0) await query(db, statements.join(';\n'));

  const unmoved: UnmovedSequence[] = [];
  for (const filled of columns) {
    if (!isMovable(filled) && (await mayBeBehind(db, filled))) unmoved.push(whyUnmoved(filled));
  }
  return unmoved;
}

/** Moves a column's sequence past `above`, which rows that are not written yet will use. */
export async function raiseSequencesAbove(db: Connection, table: Table, column: string, above: bigint): Promise<void> {
  for (const filled of await sequenceColumnsOf(db, [table])) {
    const isWanted = filled.column === column || filled.column === quote(column);
    const canReach = isMovable(filled) && filled.ascending && above <= BigInt(filled.max);
    if (isWanted && canReach) await query(db, raiseStatement(filled, `select ${above}`));
  }
}

/** Restarts the sequences that fill these tables and no other. TRUNCATE would restart only those that a table owns. */
export async function restartSequences(db: Connection, tables: Table[]): Promise<void> {
  const emptiedColumns = (await sequenceColumnsOf(db, tables)).filter(isMovable);
  if (emptiedColumns.length === 0) return;
  const emptiedTables = new Set(emptiedColumns.map(({ table }) => table));
  const otherColumns = (await indexedSequenceColumns(db)).filter(({ table }) => !emptiedTables.has(table));
  const sharedSequences = new Set(otherColumns.map(({ sequence }) => sequence));
  const statements = emptiedColumns
    .filter(({ sequence }) => !sharedSequences.has(sequence))
    .map(({ sequence }) => `alter sequence ${sequence} restart`);
  if (statements.length > 0) await query(db, statements.join(';'));
}
