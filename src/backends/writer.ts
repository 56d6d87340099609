import { SeedError } from '../errors/seed-error.js';
import type { Refusal } from './refusal.js';
import type { Batch, Column, Table } from './schema.js';
import type { Sequences } from './sequences.js';

/** Writes rows that are given in the spelling of `Value`. */
export interface RowWriter {
  insert(batch: Batch): Promise<void>;
  /** Inserts rows that may refer to each other in any order. The caller has checked those references. */
  insertTogether(batches: Iterable<Batch>): Promise<void>;
  /** Inserts one row that leaves `key` to the database, and gives the value that the key got. */
  insertWithKey(batch: Batch, key: Column): Promise<string>;
  /**
   * Each row holds the values of `by`, then those of `columns`. The result is the number of rows that now have those
   * values, changed or not. It leaves out any that a trigger or row security passed over.
   */
  update(batch: Batch, by: Column[]): Promise<number>;
  /** Deletes the rows whose `columns` have the given values. */
  remove(batch: Batch): Promise<void>;
  /** Deletes rows that may refer to each other. The caller has checked that no row in sight refers to them. */
  removeTogether(batches: Batch[]): Promise<void>;
  /** Deletes every row, inside the transaction. The result restarts any counters that had to wait for the commit. */
  emptyTables(tables: Table[]): Promise<() => Promise<void>>;
  /** Why the database refused a row of the table, or nothing if the error is not about the row. */
  explain(error: unknown, table: Table): Refusal | undefined;
}

/** Rows could not be deleted because of a table that the schema doesn't list. Nothing has been deleted. */
export class StillReferred extends SeedError {
  constructor(
    readonly table: Table,
    options?: ErrorOptions,
  ) {
    super(`A table that cannot be read from here refers to ${table.name}.`, { ...options, code: 'SEED_FAILED' });
  }
}

/** Does the work of `insertWithKey` by reserving the key first. */
export async function insertWithReservedKey(
  writer: RowWriter,
  sequences: Sequences,
  { table, columns, rows }: Batch,
  key: Column,
): Promise<string> {
  const [value] = await sequences.reserveKeys(table, key, 1);
  if (value === undefined) throw new Error(`No key could be reserved for a row of ${table.name}.`);
  const [row = []] = rows;
  await writer.insert({ table, columns: [...columns, key], rows: [[...row, value]] });
  return value;
}
