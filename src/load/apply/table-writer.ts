import type { SqlDialect } from '../../backends/backend.js';
import type { Session } from '../../backends/session.js';
import type { Spool } from '../../collections/spool.js';
import type { Storage } from '../../collections/storage.js';
import type { Log } from '../../errors/log.js';
import type { Model } from '../../models/model.js';
import { columnIndexesOf } from '../../models/row-keys.js';
import type { Change, Update } from '../changes.js';
import type { Diagnostics } from '../diagnostics.js';
import { sizeOfEntry, type Entry } from '../entry.js';
import type { TableBuffer } from '../table-buffer.js';
import type { TableGroup } from './applier.js';
import type { BatchWriter } from './batch-writer.js';
import type { RowUpdate } from './batches.js';
import { notTaken } from './not-taken.js';
import { readBackKeys } from './read-keys.js';
import { Updater } from './updater.js';

export interface TableWriterTools {
  session: Session;
  storage: Storage;
  writer: BatchWriter;
  sql: SqlDialect;
  diagnostics: Diagnostics;
  log: Log;
}

/** Puts one table's writes in an order that the database accepts. Updates go first: they may free a unique value. */
export class TableWriter {
  readonly model: Model;
  /** New rows that wait for the updates. */
  readonly keyedInserts: Spool<Entry>;
  /** New rows whose ids the database makes. They come last, so that they take no id that a record gives. */
  private readonly unkeyedInserts: Spool<Entry>;
  /** Updates that refer to rows of the same cycle, and so must wait for the inserts. */
  private readonly lateUpdates: Spool<RowUpdate>;
  private readonly updater: Updater;
  /** The indexes of the columns that refer to a table of the same cycle. */
  private readonly cycleIndexes: number[];

  constructor(
    private readonly buffer: TableBuffer,
    private readonly group: TableGroup,
    private readonly tools: TableWriterTools,
  ) {
    const { model } = buffer;
    this.model = model;
    this.keyedInserts = tools.storage.spool();
    this.unkeyedInserts = tools.storage.spool();
    this.lateUpdates = tools.storage.spool();
    this.updater = new Updater(model, { ...tools, reader: tools.session.reader });
    const groupModels = group.buffers.map((member) => member.model);
    const cycleReferences = model.references.filter(({ target }) => groupModels.includes(target));
    this.cycleIndexes = cycleReferences.flatMap(({ columns }) => columnIndexesOf(model, columns));
  }

  /** Writes the changes that need not wait, and queues the others. */
  async apply(changes: Change[]): Promise<void> {
    // An empty table has no updates to wait for.
    const insertsAtOnce = this.buffer.wasEmpty && !this.group.isCycle;
    const inserts: Entry[] = [];
    const updates: RowUpdate[] = [];
    for (const change of changes) {
      if (change.kind === 'update') {
        const update = { entry: change.entry, columnIndexes: change.columnIndexes };
        if (!this.movesWithinCycle(change)) updates.push(update);
        else if (this.updater.changesUniqueValue(update)) this.updater.postpone(update);
        else this.lateUpdates.add(update, sizeOfEntry(update.entry));
      } else if (change.kind === 'insert') {
        const { entry } = change;
        if (this.lacksKey(entry)) this.unkeyedInserts.add(entry, sizeOfEntry(entry));
        else if (insertsAtOnce) inserts.push(entry);
        else this.keyedInserts.add(entry, sizeOfEntry(entry));
      }
    }
    await this.updater.write(updates);
    await this.tools.writer.insert(this.model, inserts);
  }

  /** In a cycle the inserts come before some updates, which must first give up any unique value that a new row needs. */
  makeWayForInserts(): Promise<void> {
    const { keyedInserts, unkeyedInserts } = this;
    return this.updater.makeWayFor(() => [...keyedInserts.batches(), ...unkeyedInserts.batches()].flat());
  }

  /** Writes every update that is left. */
  async finishUpdates(): Promise<void> {
    for (const batch of this.lateUpdates.drain()) await this.updater.write(batch);
    await this.updater.finish();
  }

  /** Writes every insert that is left. */
  async finishInserts(): Promise<void> {
    const { model } = this;
    const { session, writer, diagnostics } = this.tools;
    const { onKeysRead } = this.group;
    for (const batch of this.keyedInserts.drain()) await writer.insert(model, batch);
    if (this.unkeyedInserts.length === 0) return;

    await session.sequences.raiseSequences([model.table]);
    for (const batch of this.unkeyedInserts.drain()) {
      await writer.insert(model, batch);
      if (!onKeysRead) continue;
      await readBackKeys(session.reader, model, batch);
      for (const entry of batch.filter((inserted) => !inserted.faulty && this.lacksKey(inserted))) {
        diagnostics.fault(model, entry, notTaken('the row was written, but its natural key finds none'));
      }
      onKeysRead(model, batch);
    }
  }

  private movesWithinCycle({ entry: { cells, stored }, columnIndexes }: Update): boolean {
    return columnIndexes.some(
      (columnIndex) => this.cycleIndexes.includes(columnIndex) && cells[columnIndex] !== stored[columnIndex],
    );
  }

  private lacksKey({ cells }: Entry): boolean {
    const { buffer, model } = this;
    return buffer.unkeyedCount > 0 && model.table.primaryKey.length > 0 && !buffer.keys.primaryKey(cells);
  }
}
