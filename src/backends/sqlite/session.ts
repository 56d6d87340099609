import type { Catalog } from '../catalog.js';
import type { RowReader } from '../reader.js';
import type { ScriptRunner } from '../script/runner.js';
import type { Sequences } from '../sequences.js';
import { Session, type TransactionMode } from '../session.js';
import type { RowWriter } from '../writer.js';
import { openCatalog } from './catalog.js';
import { pragma, promised, select, type Connection } from './driver.js';
import { openSequences } from './keys.js';
import { SqliteReader } from './reader.js';
import { SqliteScriptRunner } from './script-runner.js';
import { restore } from './server.js';
import { StatementCache } from './statement-cache.js';
import { SqliteWriter } from './writer.js';

/** Whether `temp_store` is at its default, and can be changed: doing so would delete any temporary tables. */
function mayChangeTempStore(db: Connection): boolean {
  if (db.inTransaction || pragma(db, 'temp_store') !== '0') return false;
  return select(db, "select 1 from pragma_database_list where name = 'temp'").length === 0;
}

export class SqliteSession extends Session {
  readonly catalog: Catalog;
  readonly reader: RowReader;
  readonly writer: RowWriter;
  readonly sequences: Sequences;

  constructor(readonly connection: Connection) {
    super();
    const statements = new StatementCache(connection);
    this.catalog = openCatalog(connection);
    this.reader = new SqliteReader(statements);
    this.sequences = openSequences(statements);
    this.writer = new SqliteWriter(statements, this.sequences);
  }

  execute(sql: string): Promise<void> {
    return promised(() => {
      this.connection.exec(sql);
    });
  }

  override async rollBack(): Promise<void> {
    if (this.connection.inTransaction) await super.rollBack();
  }

  /** A deferred transaction that starts to write fails at once if another writer got in between. */
  begin(mode: TransactionMode): Promise<void> {
    return this.execute(mode === 'write' ? 'begin immediate' : 'begin');
  }

  /** Each statement of many rows keeps a journal of its own, and on disk that takes longer than the insert does. */
  override async transaction<Result>(mode: TransactionMode, work: () => Promise<Result>): Promise<Result> {
    const db = this.connection;
    if (mode === 'read' || !mayChangeTempStore(db)) return super.transaction(mode, work);
    db.pragma('temp_store = memory');
    try {
      return await super.transaction(mode, work);
    } finally {
      if (!db.inTransaction) db.pragma('temp_store = default');
    }
  }

  /** Any write takes the lock on the whole file, even one that changes nothing. */
  lockAndRead(table: string, query: string): Promise<unknown[]> {
    return promised(() => {
      this.connection.exec(`delete from ${table} where 0`);
      return this.connection.prepare(query).raw().get() as unknown[];
    });
  }

  listViews(): Promise<string[]> {
    const sql = "select name from sqlite_master where type = 'view'";
    return promised(() => select<{ name: string }>(this.connection, sql).map(({ name }) => name));
  }

  scriptRunner(): ScriptRunner {
    return new SqliteScriptRunner(this.connection);
  }

  restore(template: string): Promise<void> {
    return restore(this.connection, template);
  }
}
