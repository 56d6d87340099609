import type { SqlDialect } from '../../backends/backend.js';
import type { Column, Row, Table } from '../../backends/schema.js';
import type { Session } from '../../backends/session.js';
import { groupBy } from '../../collections/group-by.js';
import type { Storage } from '../../collections/storage.js';
import type { Log } from '../../errors/log.js';
import { SeedError } from '../../errors/seed-error.js';
import type { ManyToMany, Model } from '../../models/model.js';
import { rowName } from '../../models/row-name.js';
import type { Value } from '../../values/types.js';
import type { Change, Delete, ListChange } from '../changes.js';
import type { Entry } from '../entry.js';
import { identityColumns, identityPicker, requireKey } from '../keys.js';
import { keyFields } from '../report.js';
import type { TableBuffer } from '../table-buffer.js';
import type { Applier, GroupApplier, TableGroup, Vacate } from './applier.js';
import { BatchWriter, type BatchWriterTools } from './batch-writer.js';
import { deleteBatches, linkColumns } from './batches.js';
import { insertCycle, sortParentsFirst, type NewRows } from './cycle.js';
import { warnOfUnmovedGenerators } from './generators.js';
import { notTaken } from './not-taken.js';
import { Parking } from './parking.js';
import { TableWriter } from './table-writer.js';

/** Writes changes to the database, inside the caller's transaction. */
export class DatabaseApplier implements Applier {
  readonly locksRows = true;
  private readonly session: Session;
  private readonly log: Log;
  private readonly writer: BatchWriter;
  /** The models that have got new rows from records of their own. */
  private readonly grown = new Set<Model>();

  constructor(
    private readonly storage: Storage,
    private readonly tools: BatchWriterTools & { sql: SqlDialect },
  ) {
    this.session = tools.session;
    this.log = tools.log;
    this.writer = new BatchWriter(tools);
  }

  reserveKeys(table: Table, column: Column, count: number, above: bigint | undefined): Promise<string[]> {
    return this.session.sequences.reserveKeys(table, column, count, above);
  }

  openGroup(group: TableGroup): GroupApplier {
    const { session, storage, writer } = this;
    const tools = { ...this.tools, session, storage, writer };
    const tables = group.buffers.map((buffer) => new TableWriter(buffer, group, tools));
    return {
      apply: (model, changes) => {
        this.noteGrowth(model, changes);
        const table = tables.find((candidate) => candidate.model === model) as TableWriter;
        return table.apply(changes);
      },
      finish: () => (group.isCycle ? this.finishCycle(tables) : this.finishTables(tables)),
    };
  }

  openParking(model: Model, wantedAt: (columnIndex: number) => Value[]): Vacate {
    const parking = new Parking(
      model,
      { reader: this.session.reader, sql: this.tools.sql, writer: this.writer },
      wantedAt,
    );
    return async (row, constraint) => (await parking.park({ row, constraint, changing: [] })) !== undefined;
  }

  /**
   * Applies the inserts among these changes at once, and leaves the other changes alone. If the database refuses a row,
   * nothing is written and the result is false. `onSent` is told when the server has the rows and is at work on them.
   */
  async tryInserts(model: Model, changes: Change[], onSent: () => void): Promise<boolean> {
    const entries: Entry[] = [];
    for (const change of changes) {
      if (change.kind === 'insert') entries.push(change.entry);
    }
    const isWritten = await this.writer.tryInsert(model, entries, onSent);
    if (isWritten) this.noteGrowth(model, changes);
    return isWritten;
  }

  async moveGenerators(buffers: TableBuffer[], { includeUnwritten }: { includeUnwritten: boolean }): Promise<void> {
    const models = includeUnwritten ? buffers.map(({ model }) => model) : [...this.writer.written];
    const unmoved = await this.session.sequences.raiseSequences(models.map(({ table }) => table));
    const grownBuffers = buffers.filter(({ model }) => this.grown.has(model));
    warnOfUnmovedGenerators(this.log, grownBuffers, unmoved);
  }

  async applyLists(list: ManyToMany, changes: ListChange[]): Promise<void> {
    const joinModel = list.from.model;
    const droppedKeys = changes.flatMap(({ ownerKey, unlink }) => unlink.map((target) => [ownerKey, target]));
    const newLinks = changes.flatMap(({ link }) => link);
    await this.writer.remove(joinModel, linkColumns(list), droppedKeys);
    await this.writer.insert(joinModel, newLinks);
  }

  async applyDeletes(deletes: Delete[]): Promise<void> {
    await this.session.writer.removeTogether(deleteBatches(deletes));
    for (const group of groupBy(deletes, ({ model }) => model.table.name).values()) {
      const rows = group.map(({ row }) => row);
      await this.checkDeleted(group[0].model, rows);
    }
  }

  private async checkDeleted(model: Model, rows: Row[]): Promise<void> {
    const by = identityColumns(model);
    const pickKey = identityPicker(model);
    const keys = rows.map((row) => requireKey(pickKey, row));
    const found = await this.session.reader.find({ table: model.table, by, keys, columns: by });
    const survivor = rows.find((_, i) => found[i]?.length);
    if (!survivor) return;
    const problem = notTaken('the row was pruned, but is still in its table');
    throw new SeedError(`${rowName(model.label, keyFields(model, survivor))}: ${problem}.`, { code: 'SEED_FIXTURE' });
  }

  /** The database shows every change that has been applied. */
  unwrittenReferences(): number {
    return 0;
  }

  private noteGrowth(model: Model, changes: Change[]): void {
    if (changes.some(({ kind }) => kind === 'insert')) this.grown.add(model);
  }

  private async finishTables(tables: TableWriter[]): Promise<void> {
    for (const table of tables) {
      await table.finishUpdates();
      await table.finishInserts();
    }
  }

  /** The new rows go in together, and only then the updates that may refer to them. */
  private async finishCycle(tables: TableWriter[]): Promise<void> {
    for (const table of tables) await table.makeWayForInserts();

    const newRows = tables.map(({ model, keyedInserts }): NewRows => ({ model, entries: keyedInserts }));
    for (const rows of newRows) sortParentsFirst(rows);
    // A table that cannot roll back has no foreign keys either, so its rows can go in afterwards.
    const together = newRows.filter(({ model }) => !model.table.cannotRollBack);
    await insertCycle(this.session, this.writer, together);
    for (const { entries } of together) discard(entries.drain());

    for (const table of tables) await table.finishInserts();
    for (const table of tables) await table.finishUpdates();
  }
}

/** Runs through the batches without keeping any. */
function discard(batches: Iterator<unknown>): void {
  while (!batches.next().done) continue;
}
