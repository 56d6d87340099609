import { setImmediate as breathe } from 'node:timers/promises';
import type BetterSqlite from 'better-sqlite3';
import { SeedError } from '../../errors/seed-error.js';
import type { Batch, Column, Row, Schema, Table } from '../schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { ScriptRunner } from '../script/run.js';
import { countFrom, Session, type FoundTable, type Lookup, type Refusal, type ScanOptions } from '../session.js';
import { slices } from '../../collections/slices.js';
import { pragma, promised, quote, select, sequences, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { refusalOf } from './refusal.js';
import { keyMatcher, rowDecoder, rowEncoder } from './rows.js';
import { scanRows, selectRows } from './scan.js';
import { listLinks, readSchema, unlistedTables } from './schema.js';
import { listTables } from './tables.js';
import type { ListedTable, TableLink } from '../schema.js';
import { SqliteScriptRunner } from './script-runner.js';
import { restore } from './server.js';
import { decoder, type Stored } from './values.js';

const ROWS_PER_STATEMENT = 500;
const MAX_PARAMETERS = 8000;

export class SqliteSession extends Session {
  protected readonly dialect = dialect;
  private readonly statements = new Map<string, BetterSqlite.Statement>();
  private readonly reserved = new Map<Table, string>();

  constructor(readonly connection: Connection) {
    super();
  }

  private prepared(sql: string): BetterSqlite.Statement {
    const statement = this.statements.get(sql) ?? this.connection.prepare(sql).safeIntegers();
    if (this.statements.size > 500) this.statements.clear();
    this.statements.set(sql, statement);
    return statement;
  }

  private scalar(sql: string): Stored {
    return (this.prepared(sql).raw().get() as Stored[] | undefined)?.[0] ?? null;
  }

  execute(sql: string): Promise<void> {
    return promised(() => void this.connection.exec(sql));
  }

  override async rollBack(): Promise<void> {
    if (this.connection.inTransaction) await super.rollBack();
  }

  // A deferred transaction that starts to write fails at once if another writer got in between.
  protected begin(mode: 'read' | 'write'): Promise<void> {
    return this.execute(mode === 'write' ? 'begin immediate' : 'begin');
  }

  /** Each statement of many rows keeps a journal of its own, and on disk that takes longer than the insert does. */
  override async transaction<Result>(mode: 'read' | 'write', work: () => Promise<Result>): Promise<Result> {
    const db = this.connection;
    // Changing this setting would delete any temporary tables.
    const isFree = (): boolean =>
      !db.inTransaction && select(db, "select 1 from pragma_database_list where name = 'temp'").length === 0;
    if (mode === 'read' || pragma(db, 'temp_store') !== '0' || !isFree()) return super.transaction(mode, work);
    db.pragma('temp_store = memory');
    return super.transaction(mode, work).finally(() => db.inTransaction || db.pragma('temp_store = default'));
  }

  listTables(localNames?: string[]): Promise<ListedTable[]> {
    return promised(() => listTables(this.connection, localNames));
  }

  override unlistedTables(): Promise<string[]> {
    return promised(() => unlistedTables(this.connection));
  }

  findTable(name: string): Promise<FoundTable | undefined> {
    return promised(() => {
      const rows = select<{ name: string }>(this.connection, 'select name from pragma_table_info(?)', name);
      return rows.length > 0 ? { place: 'home', columns: rows.map((row) => row.name) } : undefined;
    });
  }

  readSchema(names?: string[]): Promise<Schema> {
    return promised(() => readSchema(this.connection, names));
  }

  listLinks(): Promise<TableLink[]> {
    return promised(() => listLinks(this.connection));
  }

  scriptRunner(): ScriptRunner {
    return new SqliteScriptRunner(this.connection);
  }

  isEmpty(table: Table): Promise<boolean> {
    return promised(() => this.scalar(`select 1 from ${table.sql} limit 1`) === null);
  }

  async *scan(table: Table, options: ScanOptions): AsyncGenerator<Row[]> {
    for (const rows of scanRows(this.connection, table, options)) {
      yield rows;
      await breathe();
    }
  }

  protected select(lookup: Omit<Lookup, 'by' | 'keys'>, condition: string): Promise<Row[]> {
    return promised(() => selectRows(this.connection, lookup, condition));
  }

  protected match({ table, by, keys, columns, onMisfit }: Lookup, conditions: string[]): Promise<[number, Row][]> {
    return promised(() => {
      const [matcher, decode] = [keyMatcher(by), rowDecoder(columns, onMisfit)];
      let place = 1;
      const joins = matcher.sql.replace(/"(?:[^"]|"")*"|\?/g, (token) =>
        token === '?' ? `v.column${++place}` : `t.${token}`,
      );
      const tuple = `(${Array(place).fill('?').join()})`;
      const found: [number, Row][] = [];
      for (const some of slices(
        [...keys.entries()],
        Math.min(ROWS_PER_STATEMENT, Math.floor(MAX_PARAMETERS / place)),
      )) {
        const sql = `select ${this.names(columns, 't.')}, v.column1 from (values ${Array(some.length).fill(tuple).join()}) v
          cross join ${table.sql} t where ${[joins, ...conditions].join(' and ')}`;
        const parameters: Stored[] = [];
        for (const [index, key] of some) parameters.push(index, ...matcher.parameters(key));
        for (const stored of this.prepared(sql).raw().all(parameters) as Stored[][]) {
          found.push([Number(stored.pop()), decode(stored)]);
        }
      }
      return found;
    });
  }

  // "or abort" would also override the "or ignore" inside a trigger, so it is kept for the tables that need it.
  private verb(verb: string, table: Table): string {
    return table.swallowsConflicts ? `${verb} or abort` : verb;
  }

  insert({ table, columns, rows }: Batch): Promise<void> {
    return promised(() => {
      const encode = rowEncoder(columns);
      const tuple = `(${columns.map(() => '?').join()})`;
      const most = columns.length === 0 ? 1 : Math.min(ROWS_PER_STATEMENT, Math.floor(MAX_PARAMETERS / columns.length));
      for (let at = 0; at < rows.length;) {
        // A few sizes serve for any number of rows, so few statements are prepared.
        const count = [most, 50, 5].find((size) => size <= Math.min(most, rows.length - at)) ?? 1;
        const values =
          columns.length === 0
            ? 'default values'
            : `(${this.names(columns)}) values ${tuple}${`,${tuple}`.repeat(count - 1)}`;
        const parameters: Stored[] = [];
        for (const row of rows.slice(at, (at += count))) encode(row, parameters);
        this.prepared(`${this.verb('insert', table)} into ${table.sql} ${values}`).run(...parameters);
      }
    });
  }

  async insertTogether(batches: Iterable<Batch>): Promise<void> {
    // This lasts until the commit, which then checks.
    this.connection.pragma('defer_foreign_keys = on');
    const indexes = new Map<Table, string[]>();
    let inserted = 0;
    for (const batch of batches) {
      if ((inserted += batch.rows.length) > 500 && !indexes.has(batch.table)) {
        indexes.set(batch.table, this.indexReferencesTo(batch.table, indexes.size));
      }
      await this.insert(batch);
    }
    for (const index of [...indexes.values()].flat()) this.connection.exec(`drop index ${index}`);
  }

  /** While a reference dangles, each insert searches the tables that may refer to it: quadratic with no index. */
  private indexReferencesTo(table: Table, serial: number): string[] {
    const unindexed = select<{ name: string; from: string }>(
      this.connection,
      `select m.name, f."from" from sqlite_master m, pragma_foreign_key_list(m.name) f
       where m.type = 'table' and f."table" = ? collate nocase and f.seq = 0 and not exists (
         select 1 from pragma_index_list(m.name) i, pragma_index_info(i.name) c where c.seqno = 0 and c.name = f."from")`,
      table.name,
    );
    return unindexed.map(({ name, from }, i) => {
      this.connection.exec(`create index seed_loading_${serial}_${i} on ${quote(name)} (${quote(from)})`);
      return `seed_loading_${serial}_${i}`;
    });
  }

  update({ table, columns, rows }: Batch, by: Column[]): Promise<void> {
    return promised(() => {
      const [assignments, encode] = [columns.map(({ name }) => `${quote(name)} = ?`).join(', '), rowEncoder(columns)];
      for (const group of groupBy(rows, (row) => by.map((_, i) => +(row[i] === null)).join()).values()) {
        const given = by.filter((_, i) => group[0][i] !== null);
        const matcher = keyMatcher(given);
        const tests = [
          matcher.sql,
          ...by.filter((column) => !given.includes(column)).map(({ name }) => `${quote(name)} is null`),
        ];
        const statement = this.prepared(
          `${this.verb('update', table)} ${table.sql} set ${assignments} where ${tests.filter(Boolean).join(' and ')}`,
        );
        for (const row of group) {
          statement.run(
            encode(row.slice(by.length), []),
            matcher.parameters(row.slice(0, by.length).filter((value) => value !== null)),
          );
        }
      }
    });
  }

  remove({ table, columns, rows }: Batch): Promise<void> {
    return promised(() => {
      const matcher = keyMatcher(columns);
      for (const row of rows) {
        this.prepared(`delete from ${table.sql} where ${matcher.sql}`).run(matcher.parameters(row));
      }
    });
  }

  async removeTogether(batches: Batch[]): Promise<void> {
    this.connection.pragma('defer_foreign_keys = on');
    for (const batch of batches) await this.remove(batch);
  }

  emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    return promised(() => {
      this.connection.pragma('defer_foreign_keys = on');
      // A delete trigger may write to a table that has been emptied already.
      for (let round = 0, deleted = 1; deleted > 0; round++) {
        if (round > tables.length + 1) throw new SeedError('Triggers keep adding rows to the tables being emptied.');
        deleted = tables.reduce(
          (sum, table) => sum + this.connection.prepare(`delete from ${table.sql}`).run().changes,
          0,
        );
      }
      const counted = sequences(this.connection);
      for (const { name } of tables) {
        if (counted.has(name)) this.prepared('delete from sqlite_sequence where name = ?').run(name);
      }
      return () => Promise.resolve();
    });
  }

  reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]> {
    return promised(() => {
      const decode = decoder(column.type);
      if (!column.autoIncrement) {
        return Array.from({ length: count }, () => decode(this.scalar(`select ${column.defaultSql}`)) ?? '');
      }
      const highest = decode(this.scalar(`select max(${quote(column.name)}) from ${table.sql}`));
      const keys = countFrom(
        [highest, above, sequences(this.connection).get(table.name), this.reserved.get(table)],
        count,
      );
      this.reserved.set(table, keys.at(-1) ?? '0');
      return keys;
    });
  }

  restore(template: string): Promise<void> {
    return restore(this.connection, template);
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
