// A project with no list of apps shares knex's history, so that either tool can go on where the other stopped.
import type { Knex } from 'knex';
import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { MAIN_APP } from '../config/apps.js';
import { KnexClient, schemaOn, withoutNameMappers } from '../knex/internals.js';
import type { LedgerRecords } from '../ledger/records.js';
import type { Context } from '../models/context.js';
import type { Run } from '../run/run.js';
import { withoutExtension, type MigrationFile } from './files.js';
import type { AppliedMigration, History, Recording } from './history.js';

/** An application's type parsers may turn its numbers into something else. */
interface KnexRow {
  id: unknown;
  name: string;
  batch: unknown;
}

/** knex's own table, which knex reads and writes with the knexfile's name mappers turned off. */
export class KnexHistory implements History {
  private readonly knex: Knex;
  private readonly table: string;
  private readonly schemaName: string | undefined;
  private tableExists = false;
  private rows: KnexRow[] = [];
  private insertSql: string | undefined;
  private batch: number | undefined;

  constructor({ config, database }: Context) {
    this.knex = withoutNameMappers(database.knex);
    this.table = config.knex.migrations?.tableName ?? 'knex_migrations';
    this.schemaName = config.knex.migrations?.schemaName;
  }

  private schema({ connection }: Session): Knex.SchemaBuilder {
    const builder = this.schemaName ? this.knex.schema.withSchema(this.schemaName) : this.knex.schema;
    return schemaOn(builder, connection);
  }

  private query({ connection }: Session): Knex.QueryBuilder {
    const builder = this.schemaName ? this.knex.withSchema(this.schemaName).table(this.table) : this.knex(this.table);
    return builder.connection(connection);
  }

  async read(session: Session, tables: ListedTable[] = []): Promise<AppliedMigration[]> {
    const isListed = !this.schemaName && tables.some(({ name, isHome }) => isHome && name === this.table);
    this.tableExists = isListed || (await this.schema(session).hasTable(this.table));
    this.rows = this.tableExists ? await this.query(session).select<KnexRow[]>('id', 'name', 'batch') : [];
    return this.rows.map(({ id, name }) => ({ app: MAIN_APP, name: withoutExtension(name), position: Number(id) }));
  }

  async prepare(session: Session): Promise<void> {
    if (this.tableExists) return;
    await this.schema(session).createTable(this.table, (table) => {
      table.increments();
      table.string('name');
      table.integer('batch');
      table.timestamp('migration_time');
    });
    this.tableExists = true;
  }

  async record({ session }: Recording, { fullName }: MigrationFile): Promise<void> {
    // One run is one batch, which `knex migrate:rollback` can undo.
    this.batch ??= 1 + this.rows.reduce((last, { batch }) => Math.max(last, Number(batch)), 0);
    // knex's query builder would take longer than the insert does, at every migration.
    const table = this.schemaName ? `${this.schemaName}.${this.table}` : this.table;
    this.insertSql ??= this.knex.raw('insert into ?? (name, batch, migration_time)', [table]).toQuery();
    const values = [fullName, this.batch, new Date()];
    await KnexClient.of(this.knex).insert(session.connection, `${this.insertSql} values (?, ?, ?)`, values);
  }

  async erase({ session }: Recording, { name, fullName }: MigrationFile): Promise<void> {
    const spellings = this.rows.map((row) => row.name).filter((stored) => withoutExtension(stored) === name);
    await this.query(session)
      .whereIn('name', [fullName, ...spellings])
      .delete();
  }
}

/** Keeps a copy of knex's history in the ledger, by which a later run can tell what knex has rolled back meanwhile. */
export async function copyKnexHistory({ ledger }: Run, applied: AppliedMigration[]): Promise<void> {
  const pairs = applied.map(({ name, position }): [string, number] => [name, position]);
  const ids = new Map(ledger.records.knexHistory);
  const isCurrent = pairs.length === ids.size && pairs.every(([name, id]) => ids.get(name) === id);
  if (!isCurrent) await ledger.commit(() => ledger.setKnexHistory(pairs.sort()));
}

/** The recorded tables whose migration knex has rolled back. A migration that has run again since has a new id. */
export function tablesRolledBack(
  records: LedgerRecords,
  applied: AppliedMigration[],
  present: ListedTable[],
): Set<string> {
  const copy = records.knexHistory;
  const namesById = new Map(applied.map(({ name, position }) => [position, name]));
  const undone = new Set(copy.filter(([name, id]) => namesById.get(id) !== name).map(([name]) => name));
  if (undone.size === 0) return new Set();
  // Where the ledger doesn't know which migration made a table, the table may be older than all of them. If such a table
  // is gone, the rollback may only have renamed it.
  const allWereUndone = undone.size === copy.length;
  const presentNames = new Set(present.map(({ name }) => name));
  const tables = [...records.tables.values()].filter((table) =>
    table.migration ? undone.has(table.migration) : allWereUndone && presentNames.has(table.table_name),
  );
  return new Set(tables.map((table) => table.table_name));
}
