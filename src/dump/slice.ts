import { setImmediate } from 'node:timers/promises';
import type { Row } from '../backends/schema.js';
import { KeySet } from '../collections/key-set.js';
import { sortSpool } from '../collections/sort-spool.js';
import type { Spool } from '../collections/spool.js';
import { Storage } from '../collections/storage.js';
import type { Model } from '../models/model.js';
import { sizeOf } from '../values/size.js';
import { dumpOrder, rowComparator } from './order.js';
import { Relations, type Found } from './relations.js';
import { rowIdentifier } from './row-identity.js';
import type { DumpSource } from './source.js';

/** Less than a storage usually has, since the heap grows to several times the size of the rows that pass through it. */
const BUDGET = 1024 * 1024;
/** A driver that never waits gives signals no turn, so the walk pauses after this many rows. */
const ROWS_PER_PAUSE = 2000;

/** What a slice has of one model. */
export interface ModelStats {
  rows: number;
  bytes: number;
  /** The models of the rows that its rows were found to refer to. */
  parents: Set<Model>;
}

interface ModelRows extends ModelStats {
  ids: KeySet;
  spool: Spool<Row>;
}

/** A set of rows that grows along `Relations`. It overflows to disk, so it can be of any size. */
export class Slice {
  /** Holds the rows. */
  readonly storage: Storage;
  /** Holds what only the walk needs: the rows' ids, and any copies of tables. */
  private readonly walkStorage: Storage;
  private readonly relations: Relations;
  private readonly byModel = new Map<Model, ModelRows>();

  constructor(
    readonly source: DumpSource,
    budget = BUDGET,
  ) {
    this.storage = source.storage.own(new Storage(budget));
    this.walkStorage = source.storage.own(new Storage(budget));
    this.relations = new Relations(source, this.walkStorage);
  }

  /** The models that it has rows of, parents first. */
  get models(): Model[] {
    // A model that was searched in vain still has its effect on the order of the others.
    return dumpOrder(this.byModel.keys()).filter((model) => this.statsOf(model).rows > 0);
  }

  statsOf(model: Model): ModelStats {
    return this.rowsOf(model);
  }

  private rowsOf(model: Model): ModelRows {
    let entry = this.byModel.get(model);
    if (!entry) {
      const stats = { rows: 0, bytes: 0, parents: new Set<Model>() };
      entry = { ...stats, ids: new KeySet(this.walkStorage.keyStore()), spool: this.storage.spool() };
      this.byModel.set(model, entry);
    }
    return entry;
  }

  /** Adds those of the rows that it doesn't have yet. */
  add({ model, groups }: Found): void {
    const entry = this.rowsOf(model);
    for (const rows of groups) {
      const identify = rowIdentifier(model, this.walkStorage);
      for (const row of rows) {
        const id = identify(row);
        if (entry.ids.has(id)) continue;
        const bytes = sizeOf(row);
        entry.ids.add(id);
        entry.spool.add(row, bytes);
        entry.rows++;
        entry.bytes += bytes;
      }
    }
  }

  /** Adds the rows that refer to those so far, directly or not. */
  addReferrers(): Promise<void> {
    return this.walk(async (model, rows) => {
      const allRows = this.rowsOf(model).spool;
      for await (const found of this.relations.referrers(model, rows, { allRows })) this.add(found);
    });
  }

  /** Adds all that the rows so far refer to, directly or not, their lists included. */
  addDependencies(): Promise<void> {
    return this.walk(async (model, rows) => {
      for (const found of await this.relations.parents(model, rows)) {
        this.add(found);
        if (found.groups.some((parents) => parents.length > 0)) this.rowsOf(model).parents.add(found.model);
      }
      for await (const found of this.relations.links(model, rows)) this.add(found);
    });
  }

  /** Gives every row to `visit` once, in batches, including those that it adds. */
  private async walk(visit: (model: Model, rows: Row[]) => Promise<void>): Promise<void> {
    const cursors = new Map<Model, () => Row[]>();
    let rowsSincePause = 0;
    for (let hasVisited = true; hasVisited;) {
      hasVisited = false;
      for (const [model, { spool }] of this.byModel) {
        const readNext = cursors.get(model) ?? spool.cursor();
        cursors.set(model, readNext);
        for (let rows = readNext(); rows.length > 0; rows = readNext()) {
          await visit(model, rows);
          hasVisited = true;
          rowsSincePause += rows.length;
          if (rowsSincePause < ROWS_PER_PAUSE) continue;
          rowsSincePause = 0;
          await setImmediate();
          this.source.workspace.database.throwIfStopped();
        }
      }
    }
  }

  /** Takes a model's rows out, in the order of their keys. From then on, the slice cannot grow. */
  takeSorted(model: Model): Iterable<Row> {
    this.walkStorage[Symbol.dispose]();
    return sortSpool(this.rowsOf(model).spool, this.storage, { compare: rowComparator(model), sizeOf });
  }
}
