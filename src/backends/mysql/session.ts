import type { Knex } from 'knex';
import { ownConnection, type OwnConnection } from '../connections.js';
import { type Batch, type Column, type Row, type Schema, type Table } from '../schema.js';
import type { ScriptRunner } from '../script/run.js';
import {
  countFrom,
  KEYS_PER_LIST,
  Session,
  type FoundTable,
  type Lookup,
  type Refusal,
  type ScanOptions,
  type UnmovedSequence,
} from '../session.js';
import { slices } from '../../collections/slices.js';
import {
  encodeQueriesAs,
  firstRow,
  isMariaDb,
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
import { refusalOf } from './refusal.js';
import { listLinks, readSchema } from './schema.js';
import { listTables } from './tables.js';
import type { ListedTable, TableLink } from '../schema.js';
import { MysqlScriptRunner } from './script-runner.js';
import { raiseSequenceOf, raiseSequences, restartSequences } from './sequences.js';
import { streamRows } from './stream.js';
import { restore } from './template.js';
import { escapedString, literalWriter, rowDecoder, selected } from './values.js';
import { insertRows, updateRows, type RowWriter } from './write.js';

/** What the meaning of a value depends on. */
const SPELLING = "time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'";
/** A slow `convert` function or a slow reader of a dump can keep the server waiting in the middle of a statement. */
const PATIENCE = 'net_read_timeout = 86400, net_write_timeout = 86400, wait_timeout = 86400';

/** Gives a connection the settings that our statements need. The result is its limit on a packet's bytes. */
async function prepare(db: Connection): Promise<number> {
  const [charset, packet] = await firstRow(db, 'select @@character_set_connection, @@max_allowed_packet');
  await send(
    db,
    `set ${charset === 'utf8mb4' ? '' : 'names utf8mb4,'} ${SPELLING}, ${PATIENCE},
       sql_select_limit = default, sql_safe_updates = 0, foreign_key_checks = 1, unique_checks = 1`,
  );
  encodeQueriesAs(db, 'utf8');
  return Number(packet);
}

export class MysqlSession extends Session {
  protected readonly dialect = dialect;
  private string = portableString;
  private mayLackSavepoints = false;
  private packetBytes = Infinity;
  private readonly reserved = new Map<Table, string>();
  private inTransaction = false;
  private enforcesGtids: boolean | undefined;
  private second: OwnConnection<Connection> | undefined;

  constructor(
    readonly connection: Connection,
    private readonly client?: Knex.Client,
  ) {
    super();
  }

  async execute(sql: string): Promise<void> {
    await send(this.connection, sql);
  }

  protected async begin(mode: 'read' | 'write'): Promise<void> {
    this.spoiled = true;
    this.packetBytes = await prepare(this.connection);
    this.string = escapedString;
    if (mode === 'read') {
      await this.execute('set transaction isolation level repeatable read');
      // A dump of a large table is one long statement.
      await this.execute(`set ${(await isMariaDb(this.connection)) ? 'max_statement_time' : 'max_execution_time'} = 0`);
    }
    await this.execute(mode === 'read' ? 'start transaction with consistent snapshot, read only' : 'start transaction');
  }

  override async transaction<Result>(mode: 'read' | 'write', work: () => Promise<Result>): Promise<Result> {
    this.inTransaction = true;
    try {
      return await super.transaction(mode, work);
    } finally {
      this.inTransaction = false;
      await this.second?.close();
      this.second = undefined;
    }
  }

  override async asGuest<Result>(work: () => Promise<Result>): Promise<Result> {
    const [zone, mode, packet] = await firstRow(
      this.connection,
      'select @@time_zone, @@sql_mode, @@max_allowed_packet',
    );
    this.packetBytes = Number(packet);
    await this.execute(`set ${SPELLING}`);
    const restore = `set time_zone = ${portableString(zone ?? '')}, sql_mode = ${portableString(mode ?? '')}`;
    return work().finally(() => this.execute(restore));
  }

  override async insertWithKey(batch: Batch, key: Column): Promise<string> {
    if (!key.autoIncrement) return super.insertWithKey(batch, key);
    await this.insert(batch);
    return (await query(this.connection, 'select cast(last_insert_id() as char)'))[0]?.[0] ?? '';
  }

  listTables(localNames?: string[]): Promise<ListedTable[]> {
    return listTables(this.connection, localNames);
  }

  async findTable(name: string): Promise<FoundTable | undefined> {
    const sql = `select column_name from information_schema.columns where table_schema = database() and table_name = ${portableString(name)}`;
    const columns = (await query(this.connection, sql)).flatMap(([column]) => column ?? []);
    return columns.length > 0 ? { place: 'home', columns } : undefined;
  }

  override referredFromOutside(tables: Table[]): Promise<Table[]> {
    return referredFromOutside(this.connection, tables);
  }

  async readSchema(names?: string[]): Promise<Schema> {
    const { client, connection, inTransaction } = this;
    const schema = await readSchema(
      connection,
      async (work) => work(client && inTransaction ? await this.secondConnection(client) : connection),
      names,
    );
    this.mayLackSavepoints ||= [...schema.values()].some((table) => table.forbidsSavepoints);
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

  listLinks(): Promise<TableLink[]> {
    return listLinks(this.connection);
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

  /** A second connection, with the settings of the first. It lasts until the transaction ends. */
  private async secondConnection(client: Knex.Client): Promise<Connection> {
    if (!this.second) {
      this.second = await ownConnection<Connection>(client);
      await prepare(this.second.connection);
    }
    return this.second.connection;
  }

  /** Under GTIDs, MySQL refuses a write to MyISAM in a transaction that has written elsewhere, or made a savepoint. */
  private async connectionFor(table: Table): Promise<Connection> {
    const { client, connection } = this;
    if (!table.cannotRollBack || !client || !this.inTransaction) return connection;
    this.enforcesGtids ??= (await query(connection, "show variables like 'enforce_gtid_consistency'"))[0]?.[1] === 'ON';
    return this.enforcesGtids ? this.secondConnection(client) : connection;
  }

  private async writerFor(table: Table): Promise<RowWriter> {
    return { db: await this.connectionFor(table), string: this.string, packetBytes: this.packetBytes };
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

  async insert(batch: Batch): Promise<void> {
    // Only our own transaction has the settings that a file's text needs.
    if (this.string === escapedString && !this.mayLackSavepoints && (await tryBulkLoad(this.connection, batch))) return;
    await insertRows(await this.writerFor(batch.table), batch);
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

  async update(batch: Batch, by: Column[]): Promise<void> {
    await updateRows(await this.writerFor(batch.table), batch, by);
  }

  async remove({ table, columns, rows }: Batch): Promise<void> {
    const db = await this.connectionFor(table);
    for (const slice of slices(rows, KEYS_PER_LIST)) {
      await send(db, `delete t from ${table.sql} t where ${keyMatcher(columns, this.string).any(slice)}`);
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
    const deletions = tables.map((table) => ({
      table,
      run: async () => void (await send(await this.connectionFor(table), `delete from ${table.sql}`)),
    }));
    // A delete trigger may write to a table that has been emptied already.
    await this.deleteAll(deletions, tables.some((table) => table.hasTriggers) ? 2 : 1);
    return async () => {
      const counted = tables.filter(({ columns }) => columns.some((column) => column.autoIncrement));
      for (const table of counted) await this.execute(`alter table ${table.sql} auto_increment = 1`);
      await restartSequences(this.connection, tables);
    };
  }

  override raiseSequences(tables?: Table[]): Promise<UnmovedSequence[]> {
    return raiseSequences(this.connection, tables);
  }

  async reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]> {
    if (!column.autoIncrement) {
      await raiseSequenceOf(this.connection, table, column, above);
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
