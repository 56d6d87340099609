import { groupBy } from '../collections/group-by.js';
import { slices } from '../collections/slices.js';
import { SMALL_INTEGER } from '../values/numbers.js';
import type { Value } from '../values/types.js';
import type { Lookup, RowReader, ScanOptions, Selection } from './reader.js';
import { nullPattern, type Column, type Row, type Table, type UniqueIndex } from './schema.js';

/** More than this in one list, and MariaDB turns it into a subquery. */
export const KEYS_PER_LIST = 900;

/** A row, with the index of the key that the database holds equal to the row's. */
export type Match = [keyIndex: number, row: Row];

/** The arguments of `findClashes`. */
export interface ClashSearch {
  table: Table;
  index: UniqueIndex;
  candidates: Row[];
  columns: Column[];
}

/** What a lookup searches, for a join. A subquery keeps the bare names in an index's condition from being ambiguous. */
export function searchedRows(tableSql: string, { among }: Lookup): string {
  return among?.where === undefined ? tableSql : `(select * from ${tableSql} where ${among.where})`;
}

/** The condition, narrowed to the rows that a lookup searches. */
function narrowed(condition: string, { among }: Lookup): string {
  return among?.where === undefined ? condition : `${condition} and (${among.where})`;
}

/** The parts of reading that are the same on every database. */
export abstract class BaseReader implements RowReader {
  abstract scan(table: Table, options: ScanOptions): AsyncIterable<Row[]>;
  abstract isEmpty(table: Table): Promise<boolean>;
  abstract count(table: Table, limit: number): Promise<number>;
  abstract digest(table: Table, columns: Column[]): Promise<string>;

  protected abstract quote(name: string): string;
  /** The rows of the table `t` that meet a condition with nothing to bind. */
  protected abstract select(selection: Selection, condition: string): Promise<Row[]>;
  /** The rows that have one of the keys and meet all of the conditions. No key holds a null. */
  protected abstract match(lookup: Lookup, conditions: string[]): Promise<Match[]>;
  /** The rows that clash with one of the candidates, of which there is at least one. */
  protected abstract matchClashes(search: ClashSearch): Promise<Match[]>;

  normalise(_column: Column, values: string[]): Promise<Value[]> {
    return Promise.resolve(values);
  }

  async all(table: Table, options: ScanOptions = { columns: table.columns }): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const batch of this.scan(table, options)) {
      for (const row of batch) rows.push(row);
    }
    return rows;
  }

  async find(lookup: Lookup): Promise<Row[][]> {
    if (lookup.lock && lookup.table.hidesRows) {
      // Row security shows a locking read only the rows that this user may update, so those are locked first.
      await this.findRows(lookup);
      return this.findRows({ ...lookup, lock: false });
    }
    return this.findRows(lookup);
  }

  private async findRows(lookup: Lookup): Promise<Row[][]> {
    const [column, second] = lookup.by;
    if (column?.type.kind === 'integer' && !second && lookup.keys.every(([key]) => key && SMALL_INTEGER.test(key))) {
      return this.findByInteger(lookup, column);
    }
    const found = new Array<Row[]>(lookup.keys.length);
    // SQL tests for null in another way than for a value, so keys are sought together only if their nulls line up.
    for (const group of groupBy(lookup.keys.entries(), ([, key]) => nullPattern(key)).values()) {
      const keys = group.map(([, key]) => key);
      const rowsByKey = await this.findWithSameNulls({ ...lookup, keys }, group[0][1]);
      group.forEach(([index], i) => {
        found[index] = rowsByKey[i] as Row[];
      });
    }
    return found;
  }

  async findClashes(table: Table, index: UniqueIndex, candidates: Row[], columns: Column[]): Promise<Row[][]> {
    if (candidates.length === 0) return [];
    const found = candidates.map((): Row[] => []);
    for (const [place, row] of await this.matchClashes({ table, index, candidates, columns })) found[place]?.push(row);
    return found;
  }

  /** `find`, for keys that all have their nulls where `sample` does. */
  private async findWithSameNulls(lookup: Lookup, sample: Row): Promise<Row[][]> {
    const by = lookup.by.filter((_, i) => sample[i] !== null);
    const nullColumns = lookup.by.filter((column) => !by.includes(column));
    const conditions = nullColumns.map(({ name }) => `t.${this.quote(name)} is null`);
    if (by.length === 0) {
      const { table, columns, onMisfit } = lookup;
      const rows = await this.all(table, {
        columns,
        onMisfit,
        where: () => narrowed(conditions.join(' and '), lookup),
      });
      return lookup.keys.map(() => rows);
    }
    const keys = conditions.length > 0 ? lookup.keys.map((key) => key.filter((value) => value !== null)) : lookup.keys;
    const found = keys.map((): Row[] => []);
    for (const [index, row] of await this.match({ ...lookup, by, keys }, conditions)) found[index]?.push(row);
    return found;
  }

  /** Equal integers have one spelling, so rows can be paired with their keys here, without the database's help. */
  private async findByInteger(lookup: Lookup, column: Column): Promise<Row[][]> {
    const { table, columns, lock, onMisfit } = lookup;
    const keys = lookup.keys.map(([key]) => Number(key));
    const keyPlace = columns.indexOf(column);
    const isKeyAdded = keyPlace === -1;
    const selection = { table, columns: isKeyAdded ? [...columns, column] : columns, lock, onMisfit };
    const rowsByKey = new Map<number, Row[]>();
    for (const condition of integerConditions(`t.${this.quote(column.name)}`, keys, { lock })) {
      for (const row of await this.select(selection, narrowed(condition, lookup))) {
        const key = Number(isKeyAdded ? row.pop() : row[keyPlace]);
        const rows = rowsByKey.get(key);
        if (rows) rows.push(row);
        else rowsByKey.set(key, [row]);
      }
    }
    return keys.map((key) => rowsByKey.get(key) ?? []);
  }
}

/** Conditions that together find the rows with these keys. Close keys become a range, unless its rows would be locked. */
function integerConditions(column: string, keys: number[], { lock = false }): string[] {
  const low = keys.reduce((a, b) => Math.min(a, b), Infinity);
  const high = keys.reduce((a, b) => Math.max(a, b), -Infinity);
  const fillHalfTheirRange = keys.length > 0 && high - low < keys.length * 2;
  if (fillHalfTheirRange && !lock) return [`${column} between ${low} and ${high}`];
  const lists = [...slices([...new Set(keys)], KEYS_PER_LIST)];
  return lists.map((list) => `${column} in (${list.join()})`);
}
