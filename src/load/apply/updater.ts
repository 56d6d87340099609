import type { Log } from '../../errors/log.js';
import type { Model } from '../../models/model.js';
import { keyOf, picker } from '../../models/row-keys.js';
import { isValue, type Cell, type Entry } from '../entry.js';
import type { TableReader } from '../table-reader.js';
import { uniqueConstraintsOf, type UniqueConstraint } from '../unique-constraints.js';
import type { BatchWriter } from './batch-writer.js';
import type { RowUpdate } from './batches.js';
import { Parking } from './parking.js';

/** Writes one table's updates, whatever the order in which they free each other's unique values. */
export class Updater {
  /** Updates that clashed with a unique value, which another update may yet free. */
  private waiting: RowUpdate[] = [];
  private readonly parked = new Set<RowUpdate>();
  /** Updates for which some unique key had no value to spare. */
  private readonly unparkable = new Set<RowUpdate>();
  private readonly constraints: UniqueConstraint[];

  constructor(
    private readonly model: Model,
    private readonly tools: TableReader & { writer: BatchWriter; log: Log },
  ) {
    this.constraints = uniqueConstraintsOf(model);
  }

  /** Writes the updates that go through, and keeps the others waiting. */
  write(updates: RowUpdate[]): Promise<void> {
    return this.tools.writer.update(this.model, updates, (update, { kind }) => {
      if (kind !== 'unique') return false;
      this.waiting.push(update);
      return true;
    });
  }

  /** Keeps an update waiting without trying it. */
  postpone(update: RowUpdate): void {
    this.waiting.push(update);
  }

  changesUniqueValue(update: RowUpdate): boolean {
    return this.constraintsChangedBy(update).length > 0;
  }

  /** Writes every update that waits. One that still clashes, when no other is left to make way, is a fault. */
  async finish(): Promise<void> {
    while (this.waiting.length > 0) {
      const countBefore = this.waiting.length;
      // Values that shift along a list of rows go through in the opposite order.
      await this.write(this.waiting.splice(0).reverse());
      if (this.waiting.length * 2 <= countBefore) continue;
      // The rest may wait for each other, as two rows that swap values do.
      const hasParked = await this.park(this.waiting, []);
      if (!hasParked && this.waiting.length === countBefore) break;
    }
    const left = this.waiting.splice(0);
    if (left.length > 1 && left.some((update) => this.unparkable.has(update))) {
      this.tools.log.warn(
        `${this.model.label}: if rows are to swap unique values, one must hold a spare value for a moment, and the ` +
          "column's type, checks and foreign key allow none. Swap them in a migration.",
      );
    }
    await this.tools.writer.update(this.model, left);
  }

  /** Frees the values that new rows need, for inserts that cannot wait for the updates. */
  async makeWayFor(readInserts: () => Iterable<Entry>): Promise<void> {
    if (this.waiting.length === 0) return;
    const inserts = [...readInserts()];
    const keysOf = (cells: Cell[]): string[] =>
      this.constraints.flatMap(({ keyColumns }, i) => {
        const key = picker(this.model, keyColumns)(cells);
        return key ? `${i} ${keyOf(key).toLowerCase()}` : [];
      });
    const needed = new Set(inserts.flatMap(({ cells }) => keysOf(cells)));
    const inTheWay = this.waiting.filter(({ entry }) => keysOf(entry.stored).some((key) => needed.has(key)));
    await this.park(inTheWay, inserts);
  }

  private constraintsChangedBy({ columnIndexes }: RowUpdate): UniqueConstraint[] {
    return this.constraints.filter((constraint) => constraint.columnIndexes.some((i) => columnIndexes.includes(i)));
  }

  /** Says whether any row was parked that had not been before. */
  private async park(updates: RowUpdate[], inserts: Entry[]): Promise<boolean> {
    const entries = [...this.waiting.map(({ entry }) => entry), ...inserts];
    const wantedAt = (columnIndex: number): (string | null)[] =>
      entries.flatMap(({ cells, stored }) => [cells[columnIndex], stored?.[columnIndex]]).filter(isValue);
    const parking = new Parking(this.model, this.tools, wantedAt);
    const countBefore = this.parked.size;
    for (const update of updates.filter((candidate) => !this.parked.has(candidate))) {
      const parkedIndexes: number[] = [];
      for (const constraint of this.constraintsChangedBy(update)) {
        if (constraint.columnIndexes.some((columnIndex) => parkedIndexes.includes(columnIndex))) continue;
        const columnIndex = await parking.park({
          row: update.entry.stored,
          constraint,
          changing: update.columnIndexes,
        });
        if (columnIndex === undefined) {
          this.unparkable.add(update);
          continue;
        }
        parkedIndexes.push(columnIndex);
        alsoRestore(update, columnIndex);
        this.parked.add(update);
      }
    }
    return this.parked.size > countBefore;
  }
}

/** Makes the update put the stored value back in a column that it would have left alone. */
function alsoRestore(update: RowUpdate, columnIndex: number): void {
  const { entry, columnIndexes } = update;
  if (columnIndexes.includes(columnIndex)) return;
  update.entry = { ...entry, cells: entry.cells.with(columnIndex, entry.stored[columnIndex] as Cell) };
  update.columnIndexes = [...columnIndexes, columnIndex];
}
