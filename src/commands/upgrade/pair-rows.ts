// Works out which row of one database stands for which of another, where the ids in the two may differ.
import { isCounted, type Column, type Row } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { Model, Reference } from '../../models/model.js';
import { naturalKeyOf } from '../../models/natural-key.js';
import { columnIndexesOf, keyOf, picker } from '../../models/row-keys.js';
import type { Contents, TableContents } from './contents.js';

/** Whether two installs of the same files give a column different values, as a clock or a random number does. */
export type IsVolatile = (table: string, column: string) => boolean;

/** A value in a form that is the same in both databases. There is none for a reference to a row with no partner. */
export type Comparable = string | number | null | undefined;

/** One database's side of a table that both have. */
export class Side {
  readonly model: Model;
  unpaired: Row[];
  private readonly readers = new Map<string, (row: Row) => Comparable>();

  constructor(
    { model, rows }: TableContents,
    private readonly contents: Contents,
    /** The number of each row's pair, in any table of either database. */
    private readonly pairNumbers: Map<Row, number>,
    private readonly isVolatile: IsVolatile,
  ) {
    this.model = model;
    this.unpaired = rows;
    for (const column of model.table.columns) this.readers.set(column.name, this.readerOf(column));
  }

  comparable(row: Row, columnName: string): Comparable {
    return this.readers.get(columnName)?.(row);
  }

  referenceWith(column: Column): Reference | undefined {
    return this.model.referenceOf(column) ?? this.model.references.find(({ columns }) => columns.includes(column));
  }

  /** Whether the column's values say nothing of which row it is, since they are made afresh in each database. */
  isGenerated(column: Column): boolean {
    if (this.referenceWith(column)) return false;
    const isAnyModelsId = this.model.polymorphic.some((link) => link.column === column);
    return isCounted(column) || isAnyModelsId || this.isVolatile(this.model.table.name, column.name);
  }

  private readerOf(column: Column): (row: Row) => Comparable {
    const index = this.model.table.columns.indexOf(column);
    const reference = this.referenceWith(column);
    if (reference) return this.referenceReader(reference, index);
    if (this.isGenerated(column)) return (row) => (row[index] === null ? null : '');
    return (row) => row[index];
  }

  private referenceReader({ columns, target, targets }: Reference, index: number): (row: Row) => Comparable {
    const pickKey = picker(this.model, columns);
    const targetIndexes = columnIndexesOf(target, targets);
    const { rows } = this.contents.tables.get(target.table.name) as TableContents;
    const targetByKey = new Map(rows.map((row) => [keyOf(targetIndexes.map((i) => row[i] ?? null)), row]));
    return (row) => {
      const key = pickKey(row);
      const targetRow = key && targetByKey.get(keyOf(key));
      return targetRow ? this.pairNumbers.get(targetRow) : row[index];
    };
  }
}

/** A text that two rows share if they are to be paired. A row with none waits. */
type PairingKey = (side: Side, row: Row) => string | undefined;

function keyOver(columns: Column[]): PairingKey {
  return (side, row) => {
    const values = columns.map(({ name }) => side.comparable(row, name));
    return values.length === 0 || values.includes(undefined) ? undefined : JSON.stringify(values);
  };
}

/** A table that both databases have. */
export class PairedTable {
  readonly pairs: [upgraded: Row, fresh: Row][] = [];
  /** The columns that both sides have, as the fresh one has them. */
  readonly columns: Column[];
  /** The ways of pairing its rows, from the surest to the least sure. */
  readonly keys: PairingKey[];

  constructor(
    readonly upgraded: Side,
    readonly fresh: Side,
    private readonly pairNumbers: Map<Row, number>,
  ) {
    const upgradedNames = new Set(upgraded.model.table.columns.map(({ name }) => name));
    this.columns = fresh.model.table.columns.filter(({ name }) => upgradedNames.has(name));
    this.keys = this.chooseKeys();
  }

  private chooseKeys(): PairingKey[] {
    const { fresh, columns } = this;
    const { primaryKey, uniqueKeys } = fresh.model.table;
    const naturalKey = naturalKeyOf(fresh.model);
    const isStable = (key: Column[]): boolean =>
      key.length > 0 && key.every((column) => columns.includes(column) && !fresh.isGenerated(column));
    const stable =
      [naturalKey?.columns ?? [], primaryKey, ...uniqueKeys.map((key) => key.columns)].find(isStable) ?? [];
    const matchesNull = stable === naturalKey?.columns && naturalKey.matchesNull;
    const hasStableKey = (side: Side, row: Row): boolean =>
      stable.length > 0 && (matchesNull || stable.every(({ name }) => side.comparable(row, name) !== null));

    const byStableKey = keyOver(stable);
    const byId: PairingKey = ({ model }, row) => {
      const id = picker(model, model.table.primaryKey)(row);
      return id && keyOf(id);
    };
    // Rows that refer to each other can be paired only without their references.
    const ownColumns = columns.filter((column) => !fresh.referenceWith(column) && !fresh.isGenerated(column));
    const lastResorts = [keyOver(columns), keyOver(ownColumns), byId];
    return [
      (side, row) => (hasStableKey(side, row) ? byStableKey(side, row) : undefined),
      ...lastResorts.map(
        (key): PairingKey =>
          (side, row) =>
            hasStableKey(side, row) ? undefined : key(side, row),
      ),
    ];
  }

  /** Pairs the rows that share this key, and says whether any did. */
  pairBy(key: PairingKey): boolean {
    const { upgraded, fresh, pairNumbers, pairs } = this;
    const pairsBefore = pairs.length;
    // They are reversed so that `pop` takes rows that are alike in their order.
    const candidates = groupBy(fresh.unpaired.toReversed(), (row) => key(fresh, row) ?? '');
    for (const row of upgraded.unpaired) {
      const text = key(upgraded, row);
      const partner = text ? candidates.get(text)?.pop() : undefined;
      if (!partner) continue;
      const pairNumber = pairNumbers.size;
      pairNumbers.set(row, pairNumber).set(partner, pairNumber);
      pairs.push([row, partner]);
    }
    for (const side of [upgraded, fresh]) side.unpaired = side.unpaired.filter((row) => !pairNumbers.has(row));
    return pairs.length > pairsBefore;
  }
}

/** Pairs the rows of each table that both databases have. */
export function pairRows(upgraded: Contents, fresh: Contents, isVolatile: IsVolatile): PairedTable[] {
  const pairNumbers = new Map<Row, number>();
  const tables: PairedTable[] = [];
  for (const [name, freshTable] of fresh.tables) {
    const upgradedTable = upgraded.tables.get(name);
    if (!upgradedTable) continue;
    const upgradedSide = new Side(upgradedTable, upgraded, pairNumbers, isVolatile);
    const freshSide = new Side(freshTable, fresh, pairNumbers, isVolatile);
    tables.push(new PairedTable(upgradedSide, freshSide, pairNumbers));
  }

  // A new pair may complete the keys of the rows that refer to it, so the surest way is then tried again.
  let rank = 0;
  while (rank < (tables[0]?.keys.length ?? 0)) {
    const hasPaired = tables.map((table) => table.pairBy(table.keys[rank] as PairingKey));
    rank = hasPaired.includes(true) ? 0 : rank + 1;
  }
  return tables;
}
