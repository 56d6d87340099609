import type { Column } from '../backends/schema.js';
import {
  keptIndexes,
  type Insert,
  type Keep,
  type ListChange,
  type Rewrite,
  type Unchanged,
  type Update,
} from '../load/changes.js';
import { isValue, OMITTED, type Entry } from '../load/entry.js';
import { identityColumns, requireKey } from '../load/keys.js';
import { isReadBack } from '../load/read-back.js';
import type { Model } from '../models/model.js';
import { columnIndexesOf } from '../models/row-keys.js';
import { linkSetName } from '../tables/fields.js';
import { sameValue } from '../values/compare.js';
import { hashSecret } from '../values/secret-hash.js';
import type { Value } from '../values/types.js';
import { itemOf, withLinkWrite, without, withWrite, type Base } from './base.js';
import type { Baseline } from './baseline.js';
import { hasSameKeys, isColumnEdited, listHistory } from './edits.js';
import { isNewlyAdopted, mergeKeys } from './merge.js';
import type { TableBaseline } from './table-baseline.js';

/** Brings the bases of one model's rows up to date with the changes that have been applied to those rows. */
export class BaseUpdater {
  private readonly table: TableBaseline;
  private readonly keyIndexes: number[];
  private insertCount = 0;

  constructor(
    private readonly model: Model,
    private readonly baseline: Baseline,
  ) {
    this.table = baseline.of(model);
    this.keyIndexes = columnIndexesOf(model, identityColumns(model));
  }

  /** A row whose key the database has yet to make is passed over. The loader tells of it again once it has the key. */
  rememberInsert({ entry }: Insert, { isStreamed }: { isStreamed: boolean }): void {
    const { model, table } = this;
    const key = table.keys.identity(entry.cells);
    if (!key) return;
    const base = { values: this.valuesOf(entry, undefined, []), installed: true, environment: entry.environment };
    // A streamed row has no lists, so only a read-back could have more to say about it.
    if (isStreamed && table.storedCount === 0 && !isReadBack(model, this.insertCount)) table.release(base);
    else table.revise(key, base);
    this.insertCount++;
  }

  /** A field that was kept goes on having its old base, so that the next run finds the same edit. */
  rememberMatch(change: Unchanged | Update | Keep): void {
    // A row that is somebody else's gets no base, so that no later run takes it for an installed one.
    if (change.kind !== 'unchanged' && change.isForeign) return;
    const { entry } = change;
    const kept = change.kind === 'unchanged' ? [] : keptIndexes(change.decisions);
    const key = requireKey(this.table.keys.identity, entry.stored);
    const base = this.table.find(key);
    if (change.kind === 'unchanged' && base && this.isCurrent(base, entry)) return;
    this.table.revise(key, {
      values: this.valuesOf(entry, base, kept),
      lists: base?.lists,
      writes: base?.writes && without(base.writes, this.columnsAsInFixture(change)),
      linkWrites: base?.linkWrites,
      installed: base?.installed ?? false,
      isNewRow: base?.isNewRow,
      environment: entry.environment,
    });
  }

  /** Whether the base has the record's values already, and nothing else. So it is for most rows on most runs. */
  private isCurrent({ values, writes, provisional, environment }: Base, entry: Entry): boolean {
    const { cells } = entry;
    if (entry.secrets || entry.environment !== environment) return false;
    const isGiven = ({ name }: Column, columnIndex: number): boolean =>
      cells[columnIndex] === OMITTED || values[name] === cells[columnIndex];
    return !writes && !provisional && this.model.table.columns.every(isGiven);
  }

  /** The columns that hold the record's values once the change is applied, whoever wrote them before. */
  private columnsAsInFixture(change: Unchanged | Update | Keep): string[] {
    const { cells, stored } = change.entry;
    const written = change.kind === 'update' ? change.columnIndexes : [];
    const isAsInFixture = ({ type }: Column, columnIndex: number): boolean => {
      const cell = cells[columnIndex];
      return written.includes(columnIndex) || (isValue(cell) && sameValue(cell, stored[columnIndex], type));
    };
    return this.model.table.columns.filter(isAsInFixture).map(({ name }) => name);
  }

  rememberList(change: ListChange): void {
    const { entry, list, current, listed, wanted, decision, isMerged, outcomeBefore } = change;
    this.claimLinks(change);
    const key = this.table.keys.identity(entry.stored ?? entry.cells);
    const base = key && this.table.find(key);
    if (!base) return;

    const isAsWanted =
      decision === undefined || decision.verdict === 'change' || (isMerged && decision.verdict === 'keep');
    // Without a base for it, the next run would take an adopted row's empty list for one that nobody has set.
    const wouldLookUnset = current.length === 0 && isNewlyAdopted(base, outcomeBefore);
    if (!isAsWanted && !wouldLookUnset) return;
    const holdsListed = hasSameKeys(decision?.verdict === 'change' ? wanted : current, listed);
    const linkWrites = holdsListed ? without(base.linkWrites, [linkSetName(list)]) : base.linkWrites;
    let revised: Base = { ...base, lists: { ...base.lists, [list.name]: listed }, linkWrites };
    // The links that a run has made stay the run's own through a merge.
    const { installed, write } = listHistory(base, list);
    if (isMerged && !holdsListed && write && write.by !== 'person') {
      revised = withLinkWrite(revised, list, { by: write.by, value: mergeKeys(write.value, { installed, listed }) });
    }
    this.table.revise(key, revised);
  }

  /** What the database has made of a write is remembered, so that the next run doesn't write it again. */
  rememberRewrite(rewrite: Rewrite): void {
    const { entry } = rewrite;
    const base = this.table.find(requireKey(this.table.keys.identity, entry.stored ?? entry.cells));
    if (!base) return;
    if (rewrite.kind === 'rewrite-list') {
      this.table.amend(withLinkWrite(base, rewrite.list, { by: 'database', value: rewrite.keys }));
      return;
    }
    let amended = base;
    for (const columnIndex of rewrite.columnIndexes) {
      const column = this.model.table.columns[columnIndex] as Column;
      const value = rewrite.row[columnIndex] as Value;
      if (isColumnEdited(base, column, value)) amended = withWrite(amended, column.name, { by: 'database', value });
    }
    if (amended !== base) this.table.amend(amended);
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
  private valuesOf({ cells, stored, secrets }: Entry, base: Base | undefined, kept: number[]): Base['values'] {
    const values = { ...base?.values };
    this.model.table.columns.forEach(({ name, type }, columnIndex) => {
      // The database may spell a key in another case, and it is by that spelling that the row is found again.
      const cell = stored && this.keyIndexes.includes(columnIndex) ? stored[columnIndex] : cells[columnIndex];
      if (isValue(cell) && !kept.includes(columnIndex)) values[name] = cell;
      const secret = secrets?.includes(columnIndex) ? itemOf(values, name) : undefined;
      if (typeof secret === 'string') values[name] = hashSecret(secret, type);
    });
    return values;
  }
}
