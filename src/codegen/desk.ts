import type { Knex } from 'knex';
import { backendOfClient } from '../backends/index.js';
import { WARNING_PREFIX } from '../backends/database.js';
import type { Column, Row, Schema, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { keyOf } from '../models/row-keys.js';
import { sameValue } from '../values/write.js';

/** Outside a transaction, another connection may change the schema unseen, so it is trusted only this long. */
const SCHEMA_MS = 1000;
/** After this many searches that no key can help, the table is read once instead. */
const SEARCHES_BEFORE_READING = 50;

const isComparable = ({ type }: Column): boolean =>
  !['json', 'array', 'geometry', 'vector', 'opaque', 'float'].includes(type.kind);

/** Lookups by one set of columns, and once there have been many, the table's rows by those. */
interface Search {
  count: number;
  by: Column[];
  rows?: Map<string, Row[]>;
}

/** What is remembered between calls on one knex instance or transaction. */
interface Memory {
  schema?: { tables: Schema; readAt: number };
  warned: Set<string>;
  /** How many times each row has been given out, which for a table with no key counts rows that are alike. */
  given: Map<string, number>;
  searches: Map<Table, Map<string, Search>>;
  /** Calls take turns, since they may share one connection. */
  queue: Promise<unknown>;
}

const memories = new WeakMap<Knex.Client, Memory>();

function memoryOf(client: Knex.Client): Memory {
  const known = memories.get(client);
  if (known) return known;
  const memory: Memory = { warned: new Set(), given: new Map(), searches: new Map(), queue: Promise.resolve() };
  // Our own statements don't pass through knex, so any that is heard here is the caller's.
  client.on('query', ({ sql }: { sql: string }) => {
    if (!/^\s*(select|savepoint|release)\b/i.test(sql)) memory.searches.clear();
    if (/\b(create|alter|drop|rename|rollback)\b/i.test(sql)) memory.schema = undefined;
  });
  memories.set(client, memory);
  return memory;
}

/** Finds and inserts single rows for `getOrCreate`, on the caller's own connection. */
export class Desk {
  private constructor(
    readonly session: Session,
    private readonly knex: Knex,
    private readonly memory: Memory,
  ) {}

  static open<Result>(knex: Knex, work: (desk: Desk) => Promise<Result>): Promise<Result> {
    const memory = memoryOf(knex.client as Knex.Client);
    const inside = async (trx: Knex): Promise<Result> => {
      const client = trx.client as Knex.Client;
      const session = (await backendOfClient(client.driverName)).openSession(await client.acquireConnection());
      return session.asGuest(() => work(new Desk(session, knex, memory)));
    };
    const result = memory.queue.then(() => (knex.isTransaction ? inside(knex) : knex.transaction(inside)));
    memory.queue = result.catch(() => {
      memory.searches.clear();
    });
    return result;
  }

  warn(message: string): void {
    if (!this.memory.warned.has(message)) (this.knex.client as Knex.Client).logger.warn?.(WARNING_PREFIX + message);
    this.memory.warned.add(message);
  }

  /** `name` is a table's, or a label that spells one. */
  async table(name: string): Promise<Table> {
    const { memory } = this;
    const find = (): Table | undefined => {
      const tables = memory.schema?.tables;
      const spellings = [name, name.replace('.', '_'), name.replace(/^main\./, '')].map((spelling) =>
        spelling.toLowerCase(),
      );
      return (
        tables?.get(name) ?? [...(tables?.values() ?? [])].find((table) => spellings.includes(table.name.toLowerCase()))
      );
    };
    const isFresh = this.knex.isTransaction === true || Date.now() - (memory.schema?.readAt ?? 0) < SCHEMA_MS;
    const known = isFresh ? find() : undefined;
    if (known) return known;
    memory.schema = { tables: await this.session.catalog.readSchema(), readAt: Date.now() };
    const table = find();
    if (table) return table;
    throw new SeedError(`There is no table "${name}".${suggest(name, memory.schema.tables.keys())}`);
  }

  private async candidates(table: Table, by: Column[], key: Row): Promise<Row[]> {
    const { session, memory } = this;
    const searches = memory.searches.get(table) ?? new Map<string, Search>();
    const name = JSON.stringify(by.map((column) => column.name));
    const search = searches.get(name) ?? { count: 0, by };
    if (this.knex.isTransaction) memory.searches.set(table, searches.set(name, search));
    if (++search.count === SEARCHES_BEFORE_READING) {
      search.rows = new Map();
      for (const row of await session.reader.all(table)) file(search.rows, table, by, row);
    }
    if (search.rows) return search.rows.get(keyOf(key)) ?? [];
    return by.length === 0
      ? session.reader.all(table)
      : ((await session.reader.find({ table, by, keys: [key], columns: table.columns }))[0] ?? []);
  }

  /** The rows that have these values, by primary key. By a unique key the database decides what is equal. */
  async find(table: Table, lookup: Map<Column, string | null>): Promise<Row[]> {
    const { columns, primaryKey, uniqueKeys } = table;
    const isGiven = (key: Column[]): boolean => key.length > 0 && key.every((column) => lookup.get(column) != null);
    const unique = [primaryKey, ...uniqueKeys.map((key) => key.columns)].find(isGiven);
    const by = unique ?? [...lookup.keys()].filter(isComparable);
    const key = by.map((column) => lookup.get(column) ?? null);
    const rows = unique
      ? ((await this.session.reader.find({ table, by, keys: [key], columns }))[0] ?? [])
      : await this.candidates(table, by, key);
    const rest = [...lookup].filter(([column]) => !unique?.includes(column));
    for (const pair of rows.length > 0 ? rest : []) {
      const [column, value] = pair;
      // Only the database knows how it spells these.
      if (value !== null && (column.type.element ?? column.type).kind === 'opaque') {
        pair[1] = (await this.session.reader.normalise(column, [value]))[0] ?? null;
      }
    }
    const order = (row: Row): string =>
      primaryKey.map((column) => (row[columns.indexOf(column)] ?? '').padStart(40)).join();
    return rows
      .filter((row) => rest.every(([column, value]) => sameValue(row[columns.indexOf(column)], value, column.type)))
      .sort((a, b) => (order(a) < order(b) ? -1 : 1));
  }

  /** The first of these rows, or with `distinct`, the first that has not been given out in this transaction. */
  claim(table: Table, rows: Row[], { distinct }: { distinct: boolean }): Row | undefined {
    const { given } = this.memory;
    const seen = new Map<string, number>();
    for (const row of rows) {
      const id = idOf(table, row);
      const [place, taken] = [(seen.get(id) ?? 0) + 1, given.get(id) ?? 0];
      seen.set(id, place);
      if (distinct && place <= taken) continue;
      if (this.knex.isTransaction) given.set(id, Math.max(place, taken));
      return row;
    }
    return undefined;
  }

  /** Keeps what is remembered of the tables true after an insert. */
  inserted(table: Table, row: Row): void {
    const { searches, given } = this.memory;
    if (this.knex.isTransaction) given.set(idOf(table, row), (given.get(idOf(table, row)) ?? 0) + 1);
    for (const { by, rows } of searches.get(table)?.values() ?? []) if (rows) file(rows, table, by, row);
    if (table.hasTriggers) for (const other of searches.keys()) if (other !== table) searches.delete(other);
  }
}

function file(index: Map<string, Row[]>, table: Table, by: Column[], row: Row): void {
  const key = keyOf(by.map((column) => row[table.columns.indexOf(column)] ?? null));
  if (!index.get(key)?.push(row)) index.set(key, [row]);
}

function idOf({ name, columns, primaryKey }: Table, row: Row): string {
  return `${name} ${keyOf(primaryKey.length > 0 ? primaryKey.map((column) => row[columns.indexOf(column)] ?? null) : row)}`;
}
