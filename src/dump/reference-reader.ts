import type { ScanOptions } from '../backends/reader.js';
import type { Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import { KeySet } from '../collections/key-set.js';
import { MultiMap } from '../collections/multi-map.js';
import { slices } from '../collections/slices.js';
import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import type { Reference } from '../models/model.js';
import { keyOf, picker } from '../models/row-keys.js';
import { convertValue } from '../values/respell.js';
import { sizeOf } from '../values/size.js';
import { whereRefersTo } from './where-refers-to.js';
import { QueryCost } from './query-cost.js';
import { ReferrerForecast } from './referrer-forecast.js';
import type { DumpSource } from './source.js';

const PARENTS_PER_QUERY = 5000;
/** Each key is a term of one condition, and SQLite allows a depth of 1,000. */
const KEYS_PER_CONDITION = 500;

/** A row's key, which is undefined if it can match nothing. */
type Key = Row | undefined;

interface ReferrerSearch extends Pick<ScanOptions, 'where' | 'orderBy'> {
  /** Chooses among the rows that the database gives. */
  isWanted?: (row: Row) => boolean;
}

const hasKey = (keys: KeySet, key: Key): boolean => key !== undefined && keys.has(keyOf(key));

/** Each of the keys once, by its text. */
function distinct(keys: Key[]): Map<string, Row> {
  const keysByText = new Map<string, Row>();
  for (const key of keys) {
    if (key) keysByText.set(keyOf(key), key);
  }
  return keysByText;
}

/** Whether keys that the database holds equal are sure to be spelt alike. Text may ignore case, for one. */
function hasOneSpelling({ columns, targets }: Reference): boolean {
  return columns.every(({ type: { kind } }, i) => ['integer', 'uuid'].includes(kind) && targets[i]?.type.kind === kind);
}

/**
 * Reads the rows at either end of one reference. It asks the database, until that has cost more than a copy of the
 * table would. From then on it reads from such a copy, which is kept in `storage`.
 */
export class ReferenceReader {
  private readonly pickColumns: (row: Row) => Key;
  private readonly pickTargets: (row: Row) => Key;
  private readonly parentCost: QueryCost;
  private readonly referrerCost: QueryCost;
  private readonly forecast: ReferrerForecast;
  /** The keys of the parents whose referrers a pass over the table has given. */
  private scannedKeys: KeySet | undefined;
  /** Both copies go by the parent's key, as the parent spells it. */
  private parentCopy: MultiMap<Row> | undefined;
  private referrerCopy: MultiMap<Row> | undefined;

  /** With `convertsKeys`, the two ends may be of different types, as a polymorphic link's are. */
  constructor(
    private readonly source: DumpSource,
    private readonly storage: Storage,
    readonly reference: Reference,
    private readonly options: { convertsKeys?: boolean } = {},
  ) {
    this.pickColumns = picker(reference.model, reference.columns);
    this.pickTargets = picker(reference.target, reference.targets);
    this.parentCost = new QueryCost(reference.target.table);
    this.referrerCost = new QueryCost(reference.model.table);
    this.forecast = new ReferrerForecast(reference.model.table);
  }

  /** The key as the columns at the other end would hold it. */
  private convert(key: Key, [column]: Column[]): Key {
    if (!key || !this.options.convertsKeys) return key;
    const value = convertValue(key[0], column?.type);
    return value === undefined ? undefined : [value];
  }

  private parentKeyOf(row: Row): Key {
    return this.convert(this.pickColumns(row), this.reference.targets);
  }

  /** For each row, those that it refers to, whatever their scope. A row that is undefined refers to none. */
  async parents(rows: (Row | undefined)[]): Promise<Row[][]> {
    const { reader } = this.source.workspace.session;
    const { target, targets, period } = this.reference;
    if (!this.parentCopy && !period && (await this.parentCost.exceedsCopying(reader))) await this.copyParents();

    const keys = rows.map((row) => row && this.parentKeyOf(row));
    const parentsByKey = new Map<string, Row[]>();
    const unknownKeys: Row[] = [];
    for (const [text, key] of distinct(keys)) {
      const copied = this.parentCopy ? [...this.parentCopy.get(text)] : [];
      // The database may hold two spellings equal, so a key that the copy lacks is still asked for.
      if (copied.length > 0) parentsByKey.set(text, copied);
      else unknownKeys.push(key);
    }
    for (const batch of slices(unknownKeys, PARENTS_PER_QUERY)) {
      const { table } = target;
      const onMisfit = this.source.misfitWarner(target);
      const startedAt = performance.now();
      const found = await reader.find({ table, columns: table.columns, by: targets, keys: batch, period, onMisfit });
      this.parentCost.add(startedAt, batch.length);
      batch.forEach((key, i) => parentsByKey.set(keyOf(key), found[i] as Row[]));
    }
    return keys.map((key) => (key ? (parentsByKey.get(keyOf(key)) as Row[]) : []));
  }

  private async copyParents(): Promise<void> {
    const { workspace } = this.source;
    const { target } = this.reference;
    const { table } = target;
    const copy = new MultiMap<Row>(this.storage.keyStore());
    const options = { columns: table.columns, onMisfit: this.source.misfitWarner(target) };
    for await (const rows of workspace.session.reader.scan(table, options)) {
      workspace.database.throwIfStopped();
      for (const row of rows) {
        const key = this.pickTargets(row);
        if (key) copy.add(keyOf(key), [row]);
      }
    }
    this.parentCopy = copy;
  }

  /** The rows within their scope that refer to these, in groups of any size. A row is in a group at most once. */
  async referrers(parents: Row[]): Promise<Iterable<Row>[]> {
    const { session, database } = this.source.workspace;
    const { reference } = this;
    if (!this.referrerCopy && (await this.referrerCost.exceedsCopying(session.reader))) await this.copyReferrers();

    const parentKeys = distinct(parents.map(this.pickTargets));
    const copy = this.referrerCopy;
    if (copy) return Array.from(parentKeys.keys(), (text) => copy.get(text));

    const keys = [...parentKeys.values()].map((key) => this.convert(key, reference.columns));
    const groups: Iterable<Row>[] = [];
    for (const batch of slices([...distinct(keys).values()], KEYS_PER_CONDITION)) {
      const startedAt = performance.now();
      const spool = await this.readReferrers({ where: whereRefersTo(reference, batch, database.backend.sql) });
      this.referrerCost.add(startedAt, spool.length);
      this.forecast.add(batch.length, spool.length);
      groups.push(spool.drainItems());
    }
    return groups;
  }

  /**
   * `referrers`, for a caller that is going through `allParents` a batch at a time, and keeps every row that it is given.
   * If much of the table refers to those, one pass gives the rows for them all at once, and later batches give none.
   */
  async referrersAhead(parents: Row[], allParents: Spool<Row>): Promise<Iterable<Row>[]> {
    if (this.scannedKeys) {
      const { scannedKeys } = this;
      return this.referrers(parents.filter((parent) => !hasKey(scannedKeys, this.pickTargets(parent))));
    }
    const { reader } = this.source.workspace.session;
    const mayScan = !this.referrerCopy && hasOneSpelling(this.reference);
    if (mayScan && (await this.forecast.favoursScan(reader, allParents.length))) {
      return [await this.scanForReferrers(allParents)];
    }
    return this.referrers(parents);
  }

  private async scanForReferrers(parents: Spool<Row>): Promise<Iterable<Row>> {
    const keys = new KeySet(this.storage.keyStore());
    for (const batch of parents.batches()) {
      for (const text of distinct(batch.map(this.pickTargets)).keys()) keys.add(text);
    }
    // Rows are written in this order in the end, so little is left to sort.
    const orderBy = this.reference.model.table.primaryKey;
    const spool = await this.readReferrers({ orderBy, isWanted: (row) => hasKey(keys, this.pickColumns(row)) });
    this.scannedKeys = keys;
    return spool.drainItems();
  }

  /** A connection that is streaming rows can answer no other query, so the rows wait until the scan has ended. */
  private async readReferrers({ where, orderBy, isWanted }: ReferrerSearch): Promise<Spool<Row>> {
    const { source } = this;
    const { model } = this.reference;
    const inScope = source.whereInScope(model);
    const batches = source.workspace.session.reader.scan(model.table, {
      columns: model.table.columns,
      where: where ? (bind) => `${where(bind)} and ${inScope(bind)}` : inScope,
      orderBy,
      onMisfit: source.misfitWarner(model),
    });
    const spool = this.storage.spool<Row>();
    for await (const rows of batches) {
      this.source.workspace.database.throwIfStopped();
      for (const row of isWanted ? rows.filter(isWanted) : rows) spool.add(row, sizeOf(row));
    }
    return spool;
  }

  private async copyReferrers(): Promise<void> {
    const copy = new MultiMap<Row>(this.storage.keyStore());
    // In this order, a key's rows mostly come together, and take one entry.
    const spool = await this.readReferrers({ orderBy: this.reference.columns });
    for (const rows of spool.drain()) {
      const keysByRow = await this.parentKeysOf(rows);
      const entries = rows.flatMap((row, i) =>
        [...distinct(keysByRow[i] as Key[]).keys()].map((key) => ({ key, row })),
      );
      for (const [key, group] of groupBy(entries, (entry) => entry.key)) {
        const referrers = group.map(({ row }) => row);
        copy.add(key, referrers);
      }
    }
    this.referrerCopy = copy;
  }

  /** For each row, the key that it refers to, in its own spelling and in those of its parents. */
  private async parentKeysOf(rows: Row[]): Promise<Key[][]> {
    if (hasOneSpelling(this.reference)) return rows.map((row) => [this.pickColumns(row)]);
    const parentsByRow = await this.parents(rows);
    return rows.map((row, i) => [this.parentKeyOf(row), ...(parentsByRow[i] as Row[]).map(this.pickTargets)]);
  }
}
