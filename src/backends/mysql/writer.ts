import { slices } from '../../collections/slices.js';
import { KEYS_PER_LIST } from '../base-reader.js';
import type { Refusal } from '../refusal.js';
import type { Batch, Column, Table } from '../schema.js';
import type { Sequences } from '../sequences.js';
import { insertWithReservedKey, type RowWriter } from '../writer.js';
import { tryBulkLoad } from './bulk.js';
import { firstRow, send } from './driver.js';
import { keyMatcher } from './match.js';
import { rehearse, type Deletion } from './referrers.js';
import { refusalOf } from './refusal.js';
import { restartSequences } from './sequences.js';
import type { SessionState } from './session-state.js';
import { withoutForeignKeyChecks } from './settings.js';
import { insertRows, updateRows, type Destination } from './statements.js';

export class MysqlWriter implements RowWriter {
  constructor(
    private readonly state: SessionState,
    private readonly sequences: Sequences,
  ) {}

  private async destinationFor(table: Table): Promise<Destination> {
    const { writeString, packetBytes } = this.state;
    return { db: await this.state.connectionToWrite(table), writeString, packetBytes };
  }

  async insert(batch: Batch): Promise<void> {
    const { db, hasAllSettings, mayLackSavepoints } = this.state;
    // A file's text needs all of our settings, and a bulk load that fails is undone through a savepoint.
    const mayBulkLoad = hasAllSettings && !mayLackSavepoints;
    if (mayBulkLoad && (await tryBulkLoad(db, batch))) return;
    await insertRows(await this.destinationFor(batch.table), batch);
  }

  insertTogether(batches: Iterable<Batch>): Promise<void> {
    return withoutForeignKeyChecks(this.state.db, async () => {
      for (const batch of batches) await this.insert(batch);
    });
  }

  async insertWithKey(batch: Batch, key: Column): Promise<string> {
    if (!key.autoIncrement) return insertWithReservedKey(this, this.sequences, batch, key);
    await this.insert(batch);
    const [id] = await firstRow(this.state.db, 'select cast(last_insert_id() as char)');
    return id as string;
  }

  async update(batch: Batch, by: Column[]): Promise<number> {
    return updateRows(await this.destinationFor(batch.table), batch, by);
  }

  async remove({ table, columns, rows }: Batch): Promise<void> {
    const { db, writeString } = await this.destinationFor(table);
    const matcher = keyMatcher(columns, writeString);
    for (const keys of slices(rows, KEYS_PER_LIST)) {
      await send(db, `delete t from ${table.sql} t where ${matcher.anyOf(keys)}`);
    }
  }

  removeTogether(batches: Batch[]): Promise<void> {
    const deletions = batches.map((batch) => ({ table: batch.table, run: () => this.remove(batch) }));
    return this.deleteInAnyOrder(deletions, { rounds: 1 });
  }

  /** TRUNCATE would commit, and so would restarting a counter. */
  async emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    const deletions = tables.map((table) => ({ table, run: () => this.deleteEveryRow(table) }));
    // A delete trigger may write to a table that has been emptied already.
    const rounds = tables.some((table) => table.hasTriggers) ? 2 : 1;
    await this.deleteInAnyOrder(deletions, { rounds });
    return () => this.restartCounters(tables);
  }

  private async deleteEveryRow(table: Table): Promise<void> {
    const db = await this.state.connectionToWrite(table);
    await send(db, `delete from ${table.sql}`);
  }

  /** With the checks off, order doesn't matter and nothing cascades. */
  private async deleteInAnyOrder(deletions: Deletion[], { rounds }: { rounds: number }): Promise<void> {
    const { db } = this.state;
    await rehearse(db, deletions);
    await withoutForeignKeyChecks(db, async () => {
      for (let round = 0; round < rounds; round++) {
        for (const deletion of deletions) await deletion.run();
      }
    });
  }

  private async restartCounters(tables: Table[]): Promise<void> {
    const { db } = this.state;
    const counted = tables.filter(({ columns }) => columns.some((column) => column.autoIncrement));
    for (const table of counted) await send(db, `alter table ${table.sql} auto_increment = 1`);
    await restartSequences(db, tables);
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
