import type { Value } from '../../values/types.js';
import { type Batch, type Column, type Row, type Schema, type Table } from '../schema.js';
import type { ScriptRunner } from '../script/run.js';
import {
  countFrom,
  KEYS_PER_LIST,
  Session,
  sizeOf,
  slices,
  type Lookup,
  type Refusal,
  type ScanOptions,
} from '../session.js';
import {
  encodeQueriesAs,
  portableString,
  query,
  quote,
  send,
  trySavepoint,
  type Cell,
  type Connection,
} from './driver.js';
import { tryBulkLoad } from './bulk.js';
import { dialect } from './dialect.js';
import { keyMatcher, matchRows } from './match.js';
import { referredFromOutside, rehearse, type Deletion } from './referrers.js';
import { BAD_VALUE, refusalOf } from './refusal.js';
import { readSchema, tableNames } from './schema.js';
import { MysqlScriptRunner } from './script-runner.js';
import { streamRows } from './stream.js';
import { restore } from './template.js';
import { escapedString, literalWriter, rowDecoder, selected } from './values.js';

const STATEMENT_CHARACTERS = 512 * 1024;
const ROWS_PER_UPDATE = 100;

/** What the meaning of a value depends on. */
const SPELLING = "time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'";
/** A slow `convert` function or a slow reader of a dump can keep the server waiting in the middle of a statement. */
const PATIENCE = 'net_read_timeout = 86400, net_write_timeout = 86400, wait_timeout = 86400';

export class MysqlSession extends Session {
  protected readonly dialect = dialect;
  private string = portableString;
  private mayLackSavepoints = false;
  private packetBytes = Infinity;
  private readonly reserved = new Map<Table, string>();

  constructor(readonly connection: Connection) {
    super();
  }

  async execute(sql: string): Promise<void> {
    await send(this.connection, sql);
  }

  protected async begin(mode: 'read' | 'write'): Promise<void> {
    this.spoiled = true;
    const [[charset, packet] = []] = await query(
      this.connection,
      'select @@character_set_connection, @@max_allowed_packet',
    );
    await this.execute(
      `set ${charset === 'utf8mb4' ? '' : 'names utf8mb4,'} ${SPELLING}, ${PATIENCE},
         sql_select_limit = default, foreign_key_checks = 1, unique_checks = 1`,
    );
    encodeQueriesAs(this.connection, 'utf8');
    [this.string, this.packetBytes] = [escapedString, Number(packet)];
    if (mode === 'read') await this.execute('set transaction isolation level repeatable read');
    await this.execute(mode === 'read' ? 'start transaction with consistent snapshot, read only' : 'start transaction');
  }

  override async asGuest<Result>(work: () => Promise<Result>): Promise<Result> {
    const [[zone, mode] = []] = await query(this.connection, 'select @@time_zone, @@sql_mode');
    await this.execute(`set ${SPELLING}`);
    const restore = `set time_zone = ${portableString(zone ?? '')}, sql_mode = ${portableString(mode ?? '')}`;
    return work().finally(() => this.execute(restore));
  }

  override async insertWithKey(batch: Batch, key: Column): Promise<string> {
    if (!key.autoIncrement) return super.insertWithKey(batch, key);
    await this.insert(batch);
    return (await query(this.connection, 'select cast(last_insert_id() as char)'))[0]?.[0] ?? '';
  }

  tableNames(): Promise<string[]> {
    return tableNames(this.connection);
  }

  async whereIs(name: string): Promise<'home' | undefined> {
    const sql = `select 1 from information_schema.tables where table_schema = database() and table_name = ${portableString(name)}`;
    return (await query(this.connection, sql)).length > 0 ? 'home' : undefined;
  }

  override referredFromOutside(tables: Table[]): Promise<Table[]> {
    return referredFromOutside(this.connection, tables);
  }

  async readSchema(): Promise<Schema> {
    const schema = await readSchema(this.connection);
    this.mayLackSavepoints = [...schema.values()].some((table) => table.forbidsSavepoints);
    return schema;
  }

  /** With no savepoint, a statement that fails is still undone, but those before it stay until the rollback. */
  override async attempt(work: () => Promise<void>): Promise<void> {
    return this.mayLackSavepoints && !(await trySavepoint(this.connection, 'seed_attempt'))
      ? work()
      : super.attempt(work);
  }

  /** The next savepoint of the name replaces this one, which saves an exchange for each batch. */
  protected override endAttempt(): Promise<void> {
    return Promise.resolve();
  }

  scriptRunner(): ScriptRunner {
    return new MysqlScriptRunner(this, this.connection);
  }

  async isEmpty(table: Table): Promise<boolean> {
    return (await query(this.connection, `select 1 from ${table.sql} limit 1`)).length === 0;
  }

  scan(table: Table, { columns, where, orderBy = [], limit, onMisfit }: ScanOptions): AsyncGenerator<Row[]> {
    const condition = where?.((value, { type }) => literalWriter(type, this.string)(value)) ?? 'true';
    const order = orderBy.length > 0 ? ` order by ${this.names(orderBy, 't.')}` : '';
    const sql = `select ${columns.map(selected).join()} from ${table.sql} t where ${condition}${order}${limit ? ` limit ${limit}` : ''}`;
    return streamRows(this.connection, sql, rowDecoder(columns, onMisfit));
  }

  private writers(columns: Column[]): ((value: Value | undefined) => string)[] {
    return columns.map(({ type }) => literalWriter(type, this.string));
  }

  protected async select(
    { table, columns, lock, onMisfit }: Omit<Lookup, 'by' | 'keys'>,
    condition: string,
  ): Promise<Row[]> {
    const sql = `select ${columns.map(selected).join()} from ${table.sql} t where ${condition}${lock ? ' for update' : ''}`;
    return (await send<Cell[][]>(this.connection, sql)).map(rowDecoder(columns, onMisfit));
  }

  protected match(lookup: Lookup, conditions: string[]): Promise<[number, Row][]> {
    return matchRows(this.connection, lookup, keyMatcher(lookup.by, this.string), conditions);
  }

  private async write(sql: string): Promise<void> {
    // The server would answer this by closing the connection.
    if (sql.length * 3 > this.packetBytes && Buffer.byteLength(sql) >= this.packetBytes) {
      throw Object.assign(
        new Error(`the row is larger than the server's max_allowed_packet of ${this.packetBytes} bytes`),
        { errno: 1153 },
      );
    }
    if ((await send(this.connection, sql)).warningStatus === 0) return;
    const [, code, message] =
      (await query(this.connection, 'show warnings')).find(([, errno]) => BAD_VALUE.includes(Number(errno))) ?? [];
    if (message) throw Object.assign(new Error(message), { errno: Number(code) });
  }

  async insert(batch: Batch): Promise<void> {
    // Only our own transaction has the settings that a file's text needs.
    if (this.string === escapedString && !this.mayLackSavepoints && (await tryBulkLoad(this.connection, batch))) return;
    const { table, columns, rows } = batch;
    const [writers, opening] = [this.writers(columns), `insert into ${table.sql} (${this.names(columns)}) values `];
    let tuples = '';
    for (const row of rows) {
      let tuple = '(';
      for (const [i, write] of writers.entries()) tuple += i > 0 ? `,${write(row[i])}` : write(row[i]);
      tuple += ')';
      if (tuples && tuples.length + tuple.length > STATEMENT_CHARACTERS) {
        await this.write(opening + tuples);
        tuples = '';
      }
      tuples += tuples ? `,${tuple}` : tuple;
    }
    batch.onSent?.();
    if (tuples) await this.write(opening + tuples);
  }

  /** InnoDB checks each row as it goes, and cannot be asked to wait. */
  private async unchecked(work: () => Promise<void>): Promise<void> {
    await this.execute('set foreign_key_checks = 0');
    try {
      await work();
    } finally {
      await this.execute('set foreign_key_checks = 1');
    }
  }

  insertTogether(batches: Iterable<Batch>): Promise<void> {
    return this.unchecked(async () => {
      for (const batch of batches) await this.insert(batch);
    });
  }

  async update({ table, columns, rows }: Batch, by: Column[]): Promise<void> {
    const [matcher, writers] = [keyMatcher(by, this.string), this.writers(columns)];
    const isLarge = rows.some((row) => sizeOf(row) > STATEMENT_CHARACTERS / ROWS_PER_UPDATE);
    // Each assignment sees those before it, so a key that is also assigned must not choose among values.
    for (const slice of slices(rows, isLarge || columns.some((column) => by.includes(column)) ? 1 : ROWS_PER_UPDATE)) {
      const tests = slice.map(matcher.one);
      const sets = columns.map(({ name }, i) => {
        const values = slice.map((row) => writers[i]?.(row[by.length + i]));
        const choice =
          values.length === 1
            ? values[0]
            : `case ${values.map((value, at) => `when ${tests[at]} then ${value}`).join(' ')} end`;
        return `t.${quote(name)} = ${choice}`;
      });
      await this.write(`update ${table.sql} t set ${sets.join()} where ${matcher.any(slice)}`);
    }
  }

  async remove({ table, columns, rows }: Batch): Promise<void> {
    for (const slice of slices(rows, KEYS_PER_LIST)) {
      await this.execute(`delete t from ${table.sql} t where ${keyMatcher(columns, this.string).any(slice)}`);
    }
  }

  /** With the checks off, order doesn't matter and nothing cascades. */
  private async deleteAll(deletions: Deletion[], rounds = 1): Promise<void> {
    await rehearse(this.connection, deletions, (work) => this.unchecked(work));
    await this.unchecked(async () => {
      for (let round = 0; round < rounds; round++) for (const deletion of deletions) await deletion.run();
    });
  }

  removeTogether(batches: Batch[]): Promise<void> {
    return this.deleteAll(batches.map((batch) => ({ table: batch.table, run: () => this.remove(batch) })));
  }

  /** TRUNCATE would commit, and so would restarting a counter. */
  async emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    const deletions = tables.map((table) => ({ table, run: () => this.execute(`delete from ${table.sql}`) }));
    // A delete trigger may write to a table that has been emptied already.
    await this.deleteAll(deletions, tables.some((table) => table.hasTriggers) ? 2 : 1);
    return async () => {
      const counted = tables.filter(({ columns }) => columns.some((column) => column.autoIncrement));
      for (const table of counted) await this.execute(`alter table ${table.sql} auto_increment = 1`);
    };
  }

  async reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]> {
    if (!column.autoIncrement) {
      const select = `select ${selected(column)} from (select ${column.defaultSql} as ${quote(column.name)}) t`;
      const keys: string[] = [];
      while (keys.length < count) {
        keys.push(rowDecoder([column])((await send<Cell[][]>(this.connection, select))[0] ?? [])[0] ?? '');
      }
      return keys;
    }
    // Unlike the catalog, this is never stale.
    const definition = (await query(this.connection, `show create table ${table.sql}`))[0]?.[1] ?? '';
    const next = BigInt(/^\).*? AUTO_INCREMENT=(\d+)/m.exec(definition)?.[1] ?? 1);
    const keys = countFrom([next - 1n, above, this.reserved.get(table)], count);
    this.reserved.set(table, keys.at(-1) ?? '0');
    return keys;
  }

  restore(template: string): Promise<void> {
    return restore(this.connection, template);
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
