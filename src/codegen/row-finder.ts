import type { Knex } from 'knex';
import { backendOfDriver } from '../backends/index.js';
import type { Column, Row, Schema, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { SeedConfig } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { KnexClient } from '../knex/internals.js';
import { applyTypes, hasTypeSettings } from '../models/column-types.js';
import { splitLabel } from '../models/labels.js';
import { Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { sameValue } from '../values/compare.js';
import type { Kind, Value } from '../values/types.js';
import { stateOf, type ClientState, type Search } from './client-state.js';

/** Outside a transaction, another connection may change the schema unseen, so it is trusted only this long. */
const SCHEMA_LIFETIME_MS = 1000;
/** After this many searches that no key can help, the table is read once instead. */
const SEARCHES_BEFORE_INDEXING = 50;
/** Keys that are padded to this width sort as text in the order of their numbers. */
const KEY_WIDTH = 40;
/** SQL's `=` cannot be relied on for these kinds, so their values are compared after the query. */
const INCOMPARABLE_KINDS: Kind[] = ['json', 'array', 'geometry', 'vector', 'opaque', 'float'];

const valuesOf = (table: Table, row: Row, columns: Column[]): Row =>
  columns.map((column) => row[table.columns.indexOf(column)] ?? null);

/** `name` is a table's, or a label that spells one. */
function findTable(tables: Schema, name: string): Table | undefined {
  const exact = tables.get(name);
  if (exact) return exact;
  const spellings = [name, name.replace('.', '_'), name.replace(/^main\./, '')].map((text) => text.toLowerCase());
  return [...tables.values()].find((table) => spellings.includes(table.name.toLowerCase()));
}

/** Our settings are in the configuration of a knex instance that was made from the knexfile. */
function applyTypeSettings(tables: Schema, { seed = {} }: SeedConfig): void {
  if (!hasTypeSettings(seed)) return;
  const models = new Map([...tables.values()].map((table) => [table, new Model(table, undefined, () => table.name)]));
  for (const [label, settings] of Object.entries(seed.models ?? {})) {
    const table = findTable(tables, settings.table ?? label) ?? findTable(tables, splitLabel(label)[1]);
    const model = table && models.get(table);
    if (model) model.settings = settings;
  }
  for (const model of models.values()) applyTypes(model, seed);
}

function addToIndex(index: Map<string, Row[]>, table: Table, by: Column[], row: Row): void {
  const key = keyOf(valuesOf(table, row, by));
  const rows = index.get(key);
  if (rows) rows.push(row);
  else index.set(key, [row]);
}

/** The row's primary key, or in a table with none, all its values. */
function identityOf(table: Table, row: Row): string {
  const key = table.primaryKey.length > 0 ? valuesOf(table, row, table.primaryKey) : row;
  return `${table.name} ${keyOf(key)}`;
}

function sortByPrimaryKey(table: Table, rows: Row[]): Row[] {
  const sortKey = (row: Row): string =>
    valuesOf(table, row, table.primaryKey)
      .map((value) => (value ?? '').padStart(KEY_WIDTH))
      .join();
  return rows.toSorted((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
}

/** Finds tables and rows for `getOrCreate`, on the caller's own connection. */
export class RowFinder {
  private constructor(
    readonly session: Session,
    private readonly knex: Knex,
    private readonly state: ClientState,
  ) {}

  /** Runs `work` after the earlier calls on `knex` have ended, in a transaction of its own unless `knex` is one. */
  static use<Result>(knex: Knex, work: (finder: RowFinder) => Promise<Result>): Promise<Result> {
    const state = stateOf(KnexClient.of(knex));
    const runIn = async (trx: Knex): Promise<Result> => {
      const client = KnexClient.of(trx);
      const backend = await backendOfDriver(client.driverName);
      const session = backend.openSession(await client.acquire());
      return session.asGuest(() => work(new RowFinder(session, knex, state)));
    };
    const result = state.lastCall.then(() => (knex.isTransaction ? runIn(knex) : knex.transaction(runIn)));
    // A call that failed may have left rows in an index that are not in the table.
    state.lastCall = result.catch(() => state.searches.clear());
    return result;
  }

  /** Gives each warning once, to knex's logger. */
  warn(message: string): void {
    if (this.state.warnings.has(message)) return;
    KnexClient.of(this.knex).warn(message);
    this.state.warnings.add(message);
  }

  /** The table that a name or a label stands for. The schema is read again if the remembered one lacks it. */
  async table(name: string): Promise<Table> {
    const { schema } = this.state;
    if (schema && (this.knex.isTransaction || Date.now() - schema.readAt < SCHEMA_LIFETIME_MS)) {
      const remembered = findTable(schema.tables, name);
      if (remembered) return remembered;
    }
    const tables = await this.session.catalog.readSchema();
    applyTypeSettings(tables, KnexClient.of(this.knex).config);
    this.state.schema = { tables, readAt: Date.now() };
    const table = findTable(tables, name);
    if (table) return table;
    throw new SeedError(`There is no table "${name}".${suggest(name, tables.keys())}`, { code: 'SEED_SCRIPT' });
  }

  /** The rows that have these values, in the order of their primary keys. */
  async find(table: Table, lookup: Map<Column, Value>): Promise<Row[]> {
    const keys = [table.primaryKey, ...table.uniqueKeys.map(({ columns }) => columns)];
    const uniqueKey = keys.find((key) => key.length > 0 && key.every((column) => lookup.get(column) != null));
    const by = uniqueKey ?? [...lookup.keys()].filter(({ type }) => !INCOMPARABLE_KINDS.includes(type.kind));
    const key = by.map((column) => lookup.get(column) as Value);
    let rows = uniqueKey ? await this.query(table, by, key) : await this.search(table, by, key);
    if (rows.length === 0) return [];

    // For a unique key, the database decides what is equal. Every other value must be exactly the same.
    for (const [column, value] of lookup) {
      if (uniqueKey?.includes(column)) continue;
      const isOpaque = (column.type.element ?? column.type).kind === 'opaque';
      const expected = isOpaque && value !== null ? await this.storedSpelling(column, value) : value;
      const columnIndex = table.columns.indexOf(column);
      rows = rows.filter((row) => sameValue(row[columnIndex], expected, column.type));
    }
    return sortByPrimaryKey(table, rows);
  }

  /** Only the database knows how it spells a value of an opaque type. */
  private async storedSpelling(column: Column, value: string): Promise<Value> {
    const [stored] = await this.session.reader.normalise(column, [value]);
    return stored ?? null;
  }

  private async query(table: Table, by: Column[], key: Row): Promise<Row[]> {
    const [rows] = await this.session.reader.find({ table, by, keys: [key], columns: table.columns });
    return rows as Row[];
  }

  /** Finds rows by columns that are not a key, for which each query may have to read the whole table. */
  private async search(table: Table, by: Column[], key: Row): Promise<Row[]> {
    const { reader } = this.session;
    // Outside a transaction, other connections' writes would make an index untrue.
    if (this.knex.isTransaction) {
      const search = this.searchOf(table, by);
      search.count++;
      if (search.count === SEARCHES_BEFORE_INDEXING) {
        search.index = new Map();
        for (const row of await reader.all(table)) addToIndex(search.index, table, by, row);
      }
      if (search.index) return search.index.get(keyOf(key)) ?? [];
    }
    return by.length === 0 ? reader.all(table) : this.query(table, by, key);
  }

  private searchOf(table: Table, by: Column[]): Search {
    const searches = this.state.searches.get(table) ?? new Map<string, Search>();
    this.state.searches.set(table, searches);
    const name = JSON.stringify(by.map((column) => column.name));
    const search = searches.get(name) ?? { by, count: 0 };
    searches.set(name, search);
    return search;
  }

  /** Picks the row to return: the first, or with `distinct`, the first that this transaction has not been given yet. */
  claim(table: Table, rows: Row[], { distinct }: { distinct: boolean }): Row | undefined {
    const { returnedRows } = this.state;
    const copiesSeen = new Map<string, number>();
    for (const row of rows) {
      const identity = identityOf(table, row);
      const copy = (copiesSeen.get(identity) ?? 0) + 1;
      copiesSeen.set(identity, copy);
      const copiesReturned = returnedRows.get(identity) ?? 0;
      if (distinct && copy <= copiesReturned) continue;
      if (this.knex.isTransaction) returnedRows.set(identity, Math.max(copy, copiesReturned));
      return row;
    }
    return undefined;
  }

  /** Keeps what is remembered of the tables true after an insert. */
  recordInsert(table: Table, row: Row): void {
    if (!this.knex.isTransaction) return;
    const { searches, returnedRows } = this.state;
    const identity = identityOf(table, row);
    returnedRows.set(identity, (returnedRows.get(identity) ?? 0) + 1);
    for (const { by, index } of searches.get(table)?.values() ?? []) {
      if (index) addToIndex(index, table, by, row);
    }
    if (!table.hasTriggers) return;
    // A trigger may have written to any other table.
    for (const other of searches.keys()) {
      if (other !== table) searches.delete(other);
    }
  }
}
