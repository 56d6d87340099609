import { keptIndexes, type Insert, type Keep, type ListChange, type Unchanged, type Update } from '../load/changes.js';
import { isValue, type Entry } from '../load/entry.js';
import { identityColumns, requireKey } from '../load/keys.js';
import type { Model } from '../models/model.js';
import { columnIndexesOf } from '../models/row-keys.js';
import type { Base } from './base.js';
import type { Baseline } from './baseline.js';
import { isNewlyAdopted } from './merge.js';
import type { TableBaseline } from './table-baseline.js';

/** Brings the bases of one model's rows up to date with the changes that have been applied to those rows. */
export class BaseUpdater {
  private readonly table: TableBaseline;
  private readonly keyIndexes: number[];

  constructor(
    private readonly model: Model,
    private readonly baseline: Baseline,
  ) {
    this.table = baseline.of(model);
    this.keyIndexes = columnIndexesOf(model, identityColumns(model));
  }

  /** A row whose key the database has yet to make is passed over. The loader tells of it again once it has the key. */
  rememberInsert({ entry }: Insert): void {
    const key = this.table.keys.identity(entry.cells);
    if (key) this.table.revise(key, () => ({ values: this.valuesOf(entry, undefined, []), installed: true }));
  }

  /** A field that was kept goes on having its old base, so that the next run finds the same edit. */
  rememberMatch(change: Unchanged | Update | Keep): void {
    // A row that is somebody else's gets no base, so that no later run takes it for an installed one.
    if (change.kind !== 'unchanged' && change.isForeign) return;
    const { entry } = change;
    const kept = change.kind === 'unchanged' ? [] : keptIndexes(change.decisions);
    this.table.revise(requireKey(this.table.keys.identity, entry.stored), (base) => ({
      values: this.valuesOf(entry, base, kept),
      lists: base?.lists,
      installed: base?.installed ?? false,
    }));
  }

  rememberList(change: ListChange): void {
    const { entry, list, current, wanted, decision, outcomeBefore } = change;
    this.claimLinks(change);
    const key = this.table.keys.identity(entry.stored ?? entry.cells);
    const base = key && this.table.claim(key);
    if (!base) return;

    const isAsWanted = decision === undefined || decision.verdict === 'change';
    // Without a base for it, the next run would take an adopted row's empty list for one that nobody has set.
    const wouldLookUnset = current.length === 0 && isNewlyAdopted(base, outcomeBefore);
    if (!isAsWanted && !wouldLookUnset) return;
    this.table.revise(key, () => ({ ...base, lists: { ...base.lists, [list.name]: wanted } }));
  }

  /** A link that the fixtures used to give as a record of its own is still in them, and must not be pruned. */
  private claimLinks({ list, confirmed }: ListChange): void {
    if (!this.baseline.has(list.from.model)) return;
    const joinTable = this.baseline.of(list.from.model);
    for (const row of confirmed) {
      const key = joinTable.keys.identity(row);
      if (key) joinTable.claim(key);
    }
  }

  /** The record's values by column name, on top of those of the base, leaving out the columns that were kept. */
  private valuesOf({ cells, stored }: Entry, base: Base | undefined, kept: number[]): Base['values'] {
    const values = { ...base?.values };
    this.model.table.columns.forEach(({ name }, columnIndex) => {
      // The database may spell a key in another case, and it is by that spelling that the row is found again.
      const cell = stored && this.keyIndexes.includes(columnIndex) ? stored[columnIndex] : cells[columnIndex];
      if (isValue(cell) && !kept.includes(columnIndex)) values[name] = cell;
    });
    return values;
  }
}
