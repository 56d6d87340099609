import type { Column, Row, Table } from '../../backends/schema.js';
import type { ManyToMany, Model, Reference } from '../../models/model.js';
import { keyOf, picker } from '../../models/row-keys.js';
import type { Change, Insert, ListChange, Update } from '../changes.js';
import type { Cell } from '../entry.js';
import { placeholder, reservableKey } from '../keys.js';
import type { RowLookups } from '../resolve/row-lookups.js';
import type { Applier, GroupApplier, Vacate } from './applier.js';

/**
 * Writes nothing. It remembers what would have been written, as far as the rest of the plan depends on it: the rows
 * that later records may refer to, and the references that decide whether a row can be pruned.
 */
export class DryRunApplier implements Applier {
  readonly locksRows = false;
  private placeholders = 0;
  /** By reference and key, how the number of referring rows would change. */
  private readonly referenceChanges = new Map<Reference, Map<string, number>>();

  constructor(
    private readonly lookups: Pick<RowLookups, 'promise'>,
    /** References are counted only to the models that may be pruned. */
    private readonly prunes: (model: Model) => boolean,
  ) {}

  reserveKeys(_table: Table, _column: Column, count: number): Promise<string[]> {
    return Promise.resolve(Array.from({ length: count }, () => this.nextPlaceholder()));
  }

  openGroup(): GroupApplier {
    return {
      apply: (model, changes) => {
        this.rememberRows(model, changes);
        return Promise.resolve();
      },
      finish: () => Promise.resolve(),
    };
  }

  openParking(): Vacate {
    return () => Promise.resolve(true);
  }

  moveGenerators(): Promise<void> {
    return Promise.resolve();
  }

  applyLists({ from, to }: ManyToMany, changes: ListChange[]): Promise<void> {
    if (!this.prunes(to.target)) return Promise.resolve();
    const pickTarget = picker(from.model, to.columns);
    for (const { link, unlink } of changes) {
      for (const key of unlink) this.countReference(to, [key], -1);
      for (const { cells } of link) this.countReference(to, pickTarget(cells), 1);
    }
    return Promise.resolve();
  }

  applyDeletes(): Promise<void> {
    return Promise.resolve();
  }

  unwrittenReferences(reference: Reference, key: Row): number {
    return this.referenceChanges.get(reference)?.get(keyOf(key)) ?? 0;
  }

  private rememberRows(model: Model, changes: Change[]): void {
    const counted = model.references
      .filter(({ target }) => this.prunes(target))
      .map((reference) => ({ reference, pickKey: picker(model, reference.columns) }));
    for (const change of changes) {
      if (change.kind !== 'insert' && change.kind !== 'update') continue;
      const { stored } = change.entry;
      const written = change.kind === 'insert' ? this.insertedRow(change) : updatedRow(change);
      this.lookups.promise(model, written);
      for (const { reference, pickKey } of counted) {
        this.countReference(reference, pickKey(written), 1);
        if (stored) this.countReference(reference, pickKey(stored), -1);
      }
    }
  }

  /** The entry's cells, with a placeholder for a key that the database would make. */
  private insertedRow({ model: { table }, entry: { cells } }: Insert): Cell[] {
    const column = reservableKey(table);
    if (!column) return cells;
    const columnIndex = table.columns.indexOf(column);
    return typeof cells[columnIndex] === 'string' ? cells : cells.with(columnIndex, this.nextPlaceholder());
  }

  private nextPlaceholder(): string {
    this.placeholders++;
    return placeholder(this.placeholders);
  }

  /** A null reference has no key, and counts for nothing. */
  private countReference(reference: Reference, key: Row | undefined, difference: number): void {
    if (!key) return;
    const counts = this.referenceChanges.get(reference) ?? new Map<string, number>();
    counts.set(keyOf(key), this.unwrittenReferences(reference, key) + difference);
    this.referenceChanges.set(reference, counts);
  }
}

function updatedRow({ entry: { cells, stored }, columnIndexes }: Update): Cell[] {
  return stored.map((value, columnIndex) =>
    columnIndexes.includes(columnIndex) ? (cells[columnIndex] as Cell) : value,
  );
}
