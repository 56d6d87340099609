import type { Refusal } from '../../backends/refusal.js';
import type { Session } from '../../backends/session.js';
import type { Spool } from '../../collections/spool.js';
import type { Storage } from '../../collections/storage.js';
import type { Model } from '../../models/model.js';
import { columnIndexesOf } from '../../models/row-keys.js';
import type { Change, Update } from '../changes.js';
import { sizeOfEntry, type Entry } from '../entry.js';
import type { TableBuffer } from '../table-buffer.js';
import type { TableGroup } from './applier.js';
import type { BatchWriter } from './batch-writer.js';
import type { RowUpdate } from './batches.js';
import { readBackKeys } from './read-back.js';

export interface TableWriterTools {
  session: Session;
  storage: Storage;
  writer: BatchWriter;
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
  /** Updates that clashed with a unique value, which another update may yet free. */
  private clashedUpdates: RowUpdate[] = [];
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
        const { entry, columnIndexes } = change;
        if (this.movesWithinCycle(change)) this.lateUpdates.add({ entry, columnIndexes }, sizeOfEntry(entry));
        else updates.push(change);
      } else if (change.kind === 'insert') {
        const { entry } = change;
        if (this.lacksKey(entry)) this.unkeyedInserts.add(entry, sizeOfEntry(entry));
        else if (insertsAtOnce) inserts.push(entry);
        else this.keyedInserts.add(entry, sizeOfEntry(entry));
      }
    }
    await this.updateOrSetAside(updates);
    await this.tools.writer.insert(this.model, inserts);
  }

  /** Tries the updates that clashed again, for as long as some go through. */
  async retryClashedUpdates(): Promise<void> {
    while (this.clashedUpdates.length > 0) {
      // Values that shift along a list of rows go through in the opposite order.
      const retried = this.clashedUpdates.reverse();
      this.clashedUpdates = [];
      await this.updateOrSetAside(retried);
      if (this.clashedUpdates.length === retried.length) return;
    }
  }

  /** Writes every update that is left. One that still clashes is a fault, unless pruning makes room for it. */
  async finishUpdates(): Promise<void> {
    const { model } = this;
    const { writer } = this.tools;
    for (const batch of this.lateUpdates.drain()) await this.updateOrSetAside(batch);
    await this.retryClashedUpdates();
    await writer.update(model, this.clashedUpdates.splice(0), async (update, refusal) => {
      const hasRoom = await this.makeRoom(update.entry, refusal);
      if (hasRoom) await writer.update(model, [update]);
      return hasRoom;
    });
  }

  /** Writes every insert that is left. */
  async finishInserts(): Promise<void> {
    const { model } = this;
    const { session } = this.tools;
    const { onKeysRead } = this.group;
    for (const batch of this.keyedInserts.drain()) await this.insertMakingRoom(batch);
    if (this.unkeyedInserts.length === 0) return;

    await session.sequences.raiseSequences([model.table]);
    for (const batch of this.unkeyedInserts.drain()) {
      await this.insertMakingRoom(batch);
      if (!onKeysRead) continue;
      await readBackKeys(session.reader, model, batch);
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

  private updateOrSetAside(updates: RowUpdate[]): Promise<void> {
    return this.tools.writer.update(this.model, updates, (update, { kind }) => {
      if (kind !== 'unique') return false;
      this.clashedUpdates.push(update);
      return true;
    });
  }

  private insertMakingRoom(entries: Entry[]): Promise<void> {
    const { writer } = this.tools;
    return writer.insert(this.model, entries, async (entry, refusal) => {
      const hasRoom = await this.makeRoom(entry, refusal);
      if (hasRoom) await writer.insert(this.model, [entry]);
      return hasRoom;
    });
  }

  private async makeRoom(entry: Entry, { kind, columns }: Refusal): Promise<boolean> {
    return kind === 'unique' && (await this.group.makeRoom(this.model, entry, columns));
  }
}
