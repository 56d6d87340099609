import type { Batch, Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Refusal } from '../backends/session.js';
import { NO_ROLLBACK } from '../errors/log.js';
import type { Model } from '../models/model.js';
import { hideFields, showField } from '../values/write.js';
import type { Spool } from '../collections/spool.js';
import { identityOf, OMITTED, type Cell, type Entry } from './entry.js';
import { placesOf } from '../models/row-keys.js';
import type { Load } from './load.js';
import { plainCell } from './report.js';

export interface Update {
  entry: Entry;
  /** The places of the columns to set. */
  set: number[];
}

/** Hears of a refused item, and says whether it has dealt with it. */
type OnRefusal<Item> = (item: Item, refusal: Refusal) => Promise<boolean> | boolean;

class Rehearsal extends Error {}

/** Entries as batches whose rows all give the same columns. Rows whose ids are made for them keep their order. */
function shapesOf({ table }: Model, entries: Entry[]): Batch[] {
  const { columns, primaryKey } = table;
  const keyPlaces = primaryKey.map((column) => columns.indexOf(column));
  const becomesNull = columns.map((column) => column.nullable && !column.hasDefault && !column.generated);
  if (!entries.some(({ cells }) => cells.includes(OMITTED))) {
    return [{ table, columns, rows: entries.map(({ cells }) => cells as Row) }];
  }
  const batches: Batch[] = [];
  const byShape = new Map<string, Batch & { places: number[] }>();
  let lastShape = '';
  for (const { cells } of entries) {
    let shape = '';
    if (cells.includes(OMITTED)) {
      cells.forEach((cell, i) => (shape += cell === OMITTED && !becomesNull[i] ? `${i},` : ''));
    }
    if (shape !== lastShape && keyPlaces.some((place) => cells[place] === OMITTED)) byShape.clear();
    let batch = byShape.get((lastShape = shape));
    if (!batch) {
      const places = [...columns.keys()].filter((i) => cells[i] !== OMITTED || becomesNull[i]);
      batch = { table, places, columns: places.map((i) => columns[i] as Column), rows: [] };
      byShape.set(shape, batch);
      batches.push(batch);
    }
    batch.rows.push(
      (cells.includes(OMITTED) ? batch.places.map((i) => (cells[i] === OMITTED ? null : cells[i])) : cells) as Row,
    );
  }
  return batches;
}

/** Writes in bulk. When the database refuses a batch, it finds the record at fault. */
export class Writer {
  /** The tables that have been written to. */
  readonly written = new Set<Model>();

  constructor(
    private readonly load: Load,
    /** Told of a record that was refused, when faults are being gathered. */
    private readonly onRefused: (model: Model, entry: Entry) => void,
  ) {}

  touch(model: Model): void {
    this.written.add(model);
    if (!model.table.cannotRollBack) return;
    const { name } = model.table;
    this.load.workspace.log.warn(
      `The table ${name} is MyISAM or the like, and can't roll back. If this load fails, its rows stay.`,
      `${NO_ROLLBACK} ${name}`,
    );
  }

  private refuse(model: Model, entry: Entry, { kind, columns, message }: Refusal, cause: unknown): void {
    const names = columns.map((column) => model.fieldName(column)).join(', ');
    const cellOf = (column: Column): Cell | undefined => {
      const place = model.table.columns.indexOf(column);
      return entry.cells[place] === OMITTED ? entry.stored?.[place] : entry.cells[place];
    };
    const values = columns.map((column) => {
      const cell = cellOf(column);
      return cell === undefined ? 'its default' : showField(model.fieldName(column), plainCell(cell, column));
    });
    const said = hideFields(
      message,
      model.table.columns.map((column) => [model.fieldName(column), cellOf(column)]),
    );
    const subject = names ? `${names}: ${values.join(', ')}` : 'the row';
    const problem =
      kind === 'unique' ? `${subject} clashes with another row on a unique key` : `${subject} was refused`;
    // The driver's own error would show a secret under --traceback.
    this.load.fault(this.load.placeOf(model, entry), `${problem} (${said})`, said === message ? cause : undefined);
    this.onRefused(model, entry);
  }

  /** Halves a refused batch until one item is left. */
  private async halving<Item>(
    model: Model,
    items: Item[],
    write: (items: Item[]) => Promise<void>,
    entryOf: (item: Item) => Entry,
    onRefusal?: OnRefusal<Item>,
  ): Promise<void> {
    const { session, options } = this.load;
    const [first] = items;
    if (first === undefined || options.dryRun) return;
    this.touch(model);
    // Where a failed statement leaves rows behind, only one row at a time tells which failed.
    if (items.length === 1 || !model.table.cannotRollBack) {
      try {
        await session.attempt(() => write(items));
        return;
      } catch (error) {
        const refusal = session.writer.explain(error, model.table);
        if (!refusal) throw error;
        if (items.length === 1) {
          if (!(await onRefusal?.(first, refusal))) this.refuse(model, entryOf(first), refusal, error);
          return;
        }
      }
    }
    const half = Math.ceil(items.length / 2);
    for (const part of [items.slice(0, half), items.slice(half)]) {
      await this.halving(model, part, write, entryOf, onRefusal);
    }
  }

  private async insertAll(model: Model, entries: Entry[], onSent?: () => void): Promise<void> {
    for (const batch of shapesOf(model, entries)) await this.load.session.writer.insert({ ...batch, onSent });
  }

  insert(model: Model, entries: Entry[], onRefusal?: OnRefusal<Entry>): Promise<void> {
    return this.halving(
      model,
      entries,
      (some) => this.insertAll(model, some),
      (entry) => entry,
      onRefusal,
    );
  }

  /** Inserts all of these, or if the database refuses one, none. */
  async tryInsert(model: Model, entries: Entry[], onSent: () => void): Promise<boolean> {
    const { session } = this.load;
    if (entries.length === 0) return true;
    this.touch(model);
    try {
      await session.attempt(() => this.insertAll(model, entries, onSent));
      return true;
    } catch (error) {
      if (session.writer.explain(error, model.table)) return false;
      throw error;
    }
  }

  update(model: Model, updates: Update[], onRefusal?: OnRefusal<Update>): Promise<void> {
    const { table } = model;
    const by = identityOf(model);
    const keyPlaces = placesOf(model, by);
    const write = async (some: Update[]): Promise<void> => {
      for (const group of groupBy(some, ({ set }) => set.join()).values()) {
        const rows = group.map(({ entry: { cells, stored = [] }, set }) => [
          ...keyPlaces.map((i) => stored[i]),
          ...set.map((i) => cells[i]),
        ]);
        await this.load.session.writer.update(
          { table, columns: group[0].set.map((i) => table.columns[i] as Column), rows: rows as Row[] },
          by,
        );
      }
    };
    return this.halving(model, updates, write, ({ entry }) => entry, onRefusal);
  }

  /** Inserts rows that refer to each other. */
  async insertTogether(spools: Map<Model, Spool<Entry>>): Promise<void> {
    const { session, options } = this.load;
    const total = [...spools.values()].reduce((sum, spool) => sum + spool.length, 0);
    if (total === 0 || options.dryRun) return;
    for (const model of spools.keys()) this.touch(model);
    let last: { model: Model; entry: Entry } | undefined;
    function* firstRows(limit: number): Generator<Batch> {
      let left = limit;
      for (const [model, spool] of spools) {
        for (const batch of left > 0 ? spool.batches() : []) {
          const entries = batch.slice(0, left);
          last = { model, entry: entries.at(-1) as Entry };
          yield* shapesOf(model, entries);
          if ((left -= entries.length) === 0) return;
        }
      }
    }
    const tryFirst = (limit: number, keep: boolean): Promise<unknown> =>
      session
        .attempt(async () => {
          await session.writer.insertTogether(firstRows(limit));
          if (!keep) throw new Rehearsal();
        })
        .catch((error: unknown) => (error instanceof Rehearsal ? undefined : error));
    const [{ table }] = [...spools.keys()] as [Model];
    const isAboutRow = (error: unknown): boolean =>
      error !== undefined && (session.writer.explain(error, table)?.kind ?? 'reference') !== 'reference';

    let error = await tryFirst(total, true);
    if (!error) return;
    if (!isAboutRow(error)) throw error as Error;
    // The record at fault ends the shortest run that is refused. That a run lacks rows it refers to is no refusal.
    let [good, bad] = [0, total];
    while (bad - good > 1) {
      const middle = Math.floor((good + bad) / 2);
      const failure = await tryFirst(middle, false);
      if (isAboutRow(failure)) [bad, error] = [middle, failure];
      else good = middle;
    }
    Array.from(firstRows(bad), () => 0);
    const { model, entry } = last as NonNullable<typeof last>;
    this.refuse(model, entry, session.writer.explain(error, model.table) as Refusal, error);
    for (const [other, spool] of spools) {
      for (const batch of spool.batches()) for (const lost of batch) this.onRefused(other, lost);
    }
  }
}
