import type { Knex } from 'knex';
import type { Session } from '../backends/session.js';
import { MAIN_APP } from '../config/apps.js';
import { migrationStore, readMeta } from '../ledger/ledger.js';
import type { Context } from '../models/context.js';
import { withoutExtension, type MigrationFile } from './files.js';

export interface Applied {
  app: string;
  name: string;
  /** Higher for one that was applied later. */
  position: number;
}

/** Where the applied migrations are recorded. */
export interface History {
  read(session: Session): Promise<Applied[]>;
  /** Makes whatever `record` needs. */
  prepare(session: Session): Promise<void>;
  record(session: Session, file: MigrationFile): Promise<void>;
  erase(session: Session, file: MigrationFile): Promise<void>;
}

class LedgerHistory implements History {
  private last = 0;

  async read(session: Session): Promise<Applied[]> {
    const applied = (await readMeta(session)) ? await migrationStore.all(session) : [];
    this.last = applied.reduce((last, { position }) => Math.max(last, position), 0);
    return applied;
  }

  prepare(): Promise<void> {
    return Promise.resolve();
  }

  record(session: Session, { app, name }: MigrationFile): Promise<void> {
    return migrationStore.add(session, [
      { app: app.name, name, position: ++this.last, applied_at: new Date().toISOString() },
    ]);
  }

  erase(session: Session, { app, name }: MigrationFile): Promise<void> {
    return migrationStore.remove(session, [{ app: app.name, name }]);
  }
}

/** An application's type parsers may turn its numbers into something else. */
interface KnexEntry {
  id: unknown;
  name: string;
  batch: unknown;
}

/** knex's own table, which knex reads and writes with the knexfile's name mappers turned off. */
export class KnexHistory implements History {
  private readonly knex: Knex;
  private readonly table: string;
  private readonly schemaName: string | undefined;
  private rows: KnexEntry[] | undefined;
  private batch: number | undefined;

  constructor({ config, database }: Context) {
    this.knex = database.knex.withUserParams({});
    (this.knex as Knex & { disableProcessing(): void }).disableProcessing();
    this.table = config.knex.migrations?.tableName ?? 'knex_migrations';
    this.schemaName = config.knex.migrations?.schemaName;
  }

  private schema({ connection }: Session): Knex.SchemaBuilder {
    const builder = this.schemaName ? this.knex.schema.withSchema(this.schemaName) : this.knex.schema;
    return (builder as Knex.SchemaBuilder & { connection(connection: unknown): Knex.SchemaBuilder }).connection(
      connection,
    );
  }

  private query({ connection }: Session): Knex.QueryBuilder {
    return (
      this.schemaName ? this.knex.withSchema(this.schemaName).table(this.table) : this.knex(this.table)
    ).connection(connection);
  }

  async read(session: Session): Promise<Applied[]> {
    const exists = await this.schema(session).hasTable(this.table);
    this.rows = exists ? await this.query(session).select<KnexEntry[]>('id', 'name', 'batch') : undefined;
    return (this.rows ?? []).map(({ id, name }) => ({
      app: MAIN_APP,
      name: withoutExtension(name),
      position: Number(id),
    }));
  }

  async prepare(session: Session): Promise<void> {
    if (this.rows) return;
    await this.schema(session).createTable(this.table, (table) => {
      table.increments();
      table.string('name');
      table.integer('batch');
      table.timestamp('migration_time');
    });
    this.rows = [];
  }

  async record(session: Session, { fullName }: MigrationFile): Promise<void> {
    // One run is one batch, which `knex migrate:rollback` can undo.
    this.batch ??= 1 + (this.rows ?? []).reduce((last, { batch }) => Math.max(last, Number(batch)), 0);
    await this.query(session).insert({ name: fullName, batch: this.batch, migration_time: new Date() });
  }

  async erase(session: Session, { name, fullName }: MigrationFile): Promise<void> {
    const spellings = (this.rows ?? []).map((row) => row.name).filter((stored) => withoutExtension(stored) === name);
    await this.query(session)
      .whereIn('name', [fullName, ...spellings])
      .delete();
  }
}

/** A project with no list of apps shares knex's history, so that either tool can go on where the other stopped. */
export function historyOf(context: Context): History {
  return context.config.singleApp ? new KnexHistory(context) : new LedgerHistory();
}
