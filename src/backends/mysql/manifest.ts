// MySQL cannot copy a database, so a template keeps a manifest: the statements that make a database like it.
// Manifests are stored as JSON, so the names of their fields are a stored format.
import { firstRow, isMariaDb, query, quote, send, type Connection } from './driver.js';

/** A trigger or a routine. */
export interface StoredProgram {
  sql: string;
  /** The SQL mode that it was written under. */
  mode: string;
}

/** What shows whether a table has changed. */
export interface TableState {
  /** The checksum of its rows. */
  fingerprint: string;
  /** Its next AUTO_INCREMENT value. */
  counter: string | null;
}

/** A table, or one of MariaDB's sequences. */
export interface TableEntry extends TableState {
  name: string;
  sql: string;
  /** The list of those that can be written, which is empty if the table has no rows. */
  columns: string;
  triggers: (StoredProgram & { name: string })[];
}

export interface Manifest {
  tables: TableEntry[];
  routines: StoredProgram[];
  views: string[];
}

/** The first two columns of a query's rows, neither of which is ever null. */
async function queryPairs(db: Connection, sql: string): Promise<[string, string][]> {
  return (await query(db, sql)) as [string, string][];
}

/** The present state of each of these tables, by name. */
export async function readStates(db: Connection, names: string[]): Promise<Map<string, TableState>> {
  if (names.length === 0) return new Map();
  // MySQL would otherwise give counters from a cache.
  if (!(await isMariaDb(db))) await send(db, 'set information_schema_stats_expiry = 0').catch(() => undefined);
  const counterRows = await query(
    db,
    'select table_name, auto_increment from information_schema.tables where table_schema = database()',
  );
  const counters = new Map(counterRows.map(([name, counter]) => [name, counter]));
  const checksums = await query(db, `checksum table ${names.map(quote).join()}`);
  return new Map(
    names.map((name, i) => [name, { fingerprint: String(checksums[i]?.[1]), counter: counters.get(name) ?? null }]),
  );
}

/** Reads the manifest of the database that a connection is using. */
export class ManifestReader {
  constructor(
    private readonly db: Connection,
    private readonly database: string,
  ) {}

  async read(): Promise<Manifest> {
    const listed = await queryPairs(
      this.db,
      'select table_name, table_type from information_schema.tables where table_schema = database()',
    );
    const tableNames = listed.filter(([, type]) => type !== 'VIEW').map(([name]) => name);
    const viewNames = listed.filter(([, type]) => type === 'VIEW').map(([name]) => name);
    const tables = await this.readTables(tableNames);
    const routines = await this.readRoutines();
    const views: string[] = [];
    for (const name of viewNames) views.push(await this.readDefinition('view', name));
    return { tables, routines, views };
  }

  private async readTables(names: string[]): Promise<TableEntry[]> {
    const { db } = this;
    const writableColumns = await queryPairs(
      db,
      `select table_name, column_name from information_schema.columns
       where table_schema = database() and extra not regexp '(VIRTUAL|STORED) GENERATED'`,
    );
    const allTriggers = await queryPairs(
      db,
      `select event_object_table, trigger_name from information_schema.triggers
       where event_object_schema = database() order by action_order`,
    );
    const entries: TableEntry[] = [];
    for (const [name, state] of await readStates(db, names)) {
      const anyRow = await firstRow(db, `select 1 from ${quote(name)} limit 1`);
      const filled = anyRow.length > 0 ? writableColumns.filter(([table]) => table === name) : [];
      const columns = filled.map(([, column]) => quote(column)).join();
      const sql = await this.readDefinition('table', name);
      const triggers: TableEntry['triggers'] = [];
      for (const [, trigger] of allTriggers.filter(([table]) => table === name)) {
        const program = await this.readProgram('trigger', trigger);
        triggers.push({ name: trigger, ...program });
      }
      entries.push({ name, sql, columns, ...state, triggers });
    }
    return entries;
  }

  private async readRoutines(): Promise<StoredProgram[]> {
    const listed = await queryPairs(
      this.db,
      'select routine_type, routine_name from information_schema.routines where routine_schema = database()',
    );
    const routines: StoredProgram[] = [];
    for (const [kind, name] of listed) routines.push(await this.readProgram(kind, name));
    return routines;
  }

  private async readDefinition(kind: 'table' | 'view', name: string): Promise<string> {
    const [, sql] = await firstRow(this.db, `show create ${kind} ${quote(name)}`);
    return this.unqualified(sql as string);
  }

  private async readProgram(kind: string, name: string): Promise<StoredProgram> {
    const [, mode, sql] = await firstRow(this.db, `show create ${kind} ${quote(name)}`);
    // The text is null for a user who may not see it.
    return { mode: mode as string, sql: this.unqualified(sql ?? '') };
  }

  /** A trigger's text, a view's, or a default that draws on a sequence may name the database that it was made in. */
  private unqualified(sql: string): string {
    return sql.replaceAll(`${quote(this.database)}.`, '');
  }
}
