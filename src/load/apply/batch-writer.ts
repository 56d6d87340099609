import type { Refusal } from '../../backends/refusal.js';
import type { Column, Row } from '../../backends/schema.js';
import type { Session } from '../../backends/session.js';
import { NO_ROLLBACK, type Log } from '../../errors/log.js';
import type { Model } from '../../models/model.js';
import { hideFields, showField } from '../../values/show.js';
import type { Value } from '../../values/types.js';
import type { Diagnostics } from '../diagnostics.js';
import { cellOrStored, type Cell, type Entry } from '../entry.js';
import { identityColumns } from '../keys.js';
import { plainCell } from '../report.js';
import type { RowLookups } from '../resolve/row-lookups.js';
import { withoutSecretsOf } from '../secret-values.js';
import { insertBatches, updateBatches, type RowUpdate } from './batches.js';
import { notTaken, WriteIgnored } from './not-taken.js';

/** Told of an item that the database refused. Unless it answers that it has dealt with the item, that is a fault. */
export type OnRefusal<Item> = (item: Item, refusal: Refusal) => Promise<boolean> | boolean;

/** One kind of write to one table. */
interface Write<Item> {
  model: Model;
  send: (items: Item[]) => Promise<void>;
  entryOf: (item: Item) => Entry;
  onRefusal: OnRefusal<Item> | undefined;
}

/** A write that the database refused because of a row, with the driver's error. */
export interface RefusedWrite {
  refusal: Refusal;
  error: unknown;
}

export interface BatchWriterTools {
  session: Session;
  log: Log;
  diagnostics: Diagnostics;
  lookups: Pick<RowLookups, 'withhold'>;
}

const IGNORED: Refusal = { kind: 'value', columns: [], message: 'the update changed no row' };

/** Writes rows in bulk. When the database refuses a batch, it finds the record at fault. */
export class BatchWriter {
  /** The models whose tables have been written to. */
  readonly written = new Set<Model>();

  constructor(private readonly tools: BatchWriterTools) {}

  insert(model: Model, entries: Entry[], onRefusal?: OnRefusal<Entry>): Promise<void> {
    const send = (slice: Entry[]): Promise<void> => this.sendInserts(model, slice);
    return this.writeOrBisect({ model, send, entryOf: (entry) => entry, onRefusal }, entries);
  }

  /** Inserts all of the entries or, if the database refuses one, none. The result says whether they went in. */
  async tryInsert(model: Model, entries: Entry[], onSent: () => void): Promise<boolean> {
    if (entries.length === 0) return true;
    this.beforeWrite(model);
    const refused = await this.attempt(model, () => this.sendInserts(model, entries, onSent));
    return refused === undefined;
  }

  update(model: Model, updates: RowUpdate[], onRefusal?: OnRefusal<RowUpdate>): Promise<void> {
    const send = (slice: RowUpdate[]): Promise<void> => this.sendUpdates(model, slice);
    return this.writeOrBisect({ model, send, entryOf: ({ entry }) => entry, onRefusal }, updates);
  }

  /** Sets one column of a stored row, unless the database refuses. The result says whether it did. */
  async trySet(model: Model, stored: Row, columnIndex: number, value: Value): Promise<boolean> {
    this.beforeWrite(model);
    const entry = { file: 0, line: 0, stored, cells: stored.with(columnIndex, value) };
    const refused = await this.attempt(model, () => this.sendUpdates(model, [{ entry, columnIndexes: [columnIndex] }]));
    return refused === undefined;
  }

  /** Deletes the rows whose `columns` have one of these keys. */
  async remove(model: Model, columns: Column[], keys: Row[]): Promise<void> {
    if (keys.length === 0) return;
    this.beforeWrite(model);
    await this.tools.session.writer.remove({ table: model.table, columns, rows: keys });
  }

  /** Notes that the table is about to be written to, and warns if that cannot be undone. */
  beforeWrite(model: Model): void {
    this.written.add(model);
    const { name, cannotRollBack } = model.table;
    if (!cannotRollBack) return;
    this.tools.log.warn(
      `The table ${name} is MyISAM or the like, and can't roll back. If this load fails, its rows stay.`,
      `${NO_ROLLBACK} ${name}`,
    );
  }

  /** Reports the refusal as a fault of the entry's record. */
  reportRefusal(model: Model, entry: Entry, { refusal, error }: RefusedWrite): void {
    const { columns } = model.table;
    const cellOf = (column: Column): Cell | undefined => cellOrStored(entry, columns.indexOf(column));
    const showCell = (column: Column): string => {
      const cell = cellOf(column);
      return cell === undefined ? 'its default' : showField(model.fieldName(column), plainCell(cell, column));
    };
    const fields = refusal.columns.map((column) => model.fieldName(column)).join(', ');
    const subject = fields ? `${fields}: ${refusal.columns.map(showCell).join(', ')}` : 'the row';
    const problem = refusal.kind === 'unique' ? 'clashes with another row on a unique key' : 'was refused';
    const message = hideFields(
      withoutSecretsOf(entry, refusal.message),
      columns.map((column) => [model.fieldName(column), cellOf(column)]),
    );
    // The driver's own error would show a secret under --traceback.
    const cause = message === refusal.message ? error : undefined;
    const text = refusal === IGNORED ? notTaken(message) : `${subject} ${problem} (${message})`;
    this.tools.diagnostics.fault(model, entry, text, cause);
    this.withhold(model, entry);
  }

  /** While faults are being collected, the records that need an unwritten row are not faults of their own. */
  withhold(model: Model, entry: Entry): void {
    this.tools.lookups.withhold(model, entry);
  }

  private async sendInserts(model: Model, entries: Entry[], onSent?: () => void): Promise<void> {
    for (const batch of insertBatches(model, entries)) await this.tools.session.writer.insert({ ...batch, onSent });
  }

  private async sendUpdates(model: Model, updates: RowUpdate[]): Promise<void> {
    const by = identityColumns(model);
    for (const batch of updateBatches(model, updates)) {
      const writtenCount = await this.tools.session.writer.update(batch, by);
      if (writtenCount < batch.rows.length) throw new WriteIgnored();
    }
  }

  /** Runs `work`, and undoes it if the database refuses a row. Any other error is thrown. */
  private async attempt(model: Model, work: () => Promise<void>): Promise<RefusedWrite | undefined> {
    const { session } = this.tools;
    try {
      await session.attempt(work);
      return undefined;
    } catch (error) {
      const refusal = error instanceof WriteIgnored ? IGNORED : session.writer.explain(error, model.table);
      if (!refusal) throw error;
      return { refusal, error };
    }
  }

  /** Writes the items, and halves a refused batch until a single item is left. */
  private async writeOrBisect<Item>(write: Write<Item>, items: Item[]): Promise<void> {
    const { model, send, entryOf, onRefusal } = write;
    const [first] = items;
    if (first === undefined) return;
    this.beforeWrite(model);

    if (items.length === 1) {
      const refused = await this.attempt(model, () => send(items));
      if (!refused) return;
      const isDealtWith = await onRefusal?.(first, refused.refusal);
      if (!isDealtWith) this.reportRefusal(model, entryOf(first), refused);
      return;
    }
    // Where a failed statement leaves rows behind, only one row at a time tells which failed.
    if (!model.table.cannotRollBack) {
      const refused = await this.attempt(model, () => send(items));
      if (!refused) return;
    }
    const half = Math.ceil(items.length / 2);
    await this.writeOrBisect(write, items.slice(0, half));
    await this.writeOrBisect(write, items.slice(half));
  }
}
