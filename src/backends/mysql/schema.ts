// Joins between the catalog's views are very slow on MariaDB, so each view is read by itself.
import { groupBy } from '../../collections/group-by.js';
import type { ColumnType } from '../../values/types.js';
import {
  addUniqueKey,
  addUnreadForeignKey,
  columnsNamed,
  emptyTable,
  type Column,
  type Schema,
  type TableLink,
} from '../schema.js';
import { isPlainKey } from '../unique-index.js';
import { correctDefaults, correctMembers, type WritableConnection } from './catalog-gaps.js';
import { decodeExpression, defaultOf } from './defaults.js';
import { isMariaDb, portableString, query, quote, type Connection } from './driver.js';
import { addOtherIndex, type IndexEntry } from './indexes.js';
import { BASE_TABLES } from './tables.js';
import { typeOf } from './types.js';

const JSON_TEXT: ColumnType = { kind: 'json', name: 'json' };

/** The rows of key_column_usage that belong to foreign keys within this database. */
const IS_FOREIGN_KEY = 'table_schema = database() and referenced_table_schema = database()';

/** The names of the tables to read, or nothing for all of them. */
type Scope = string[] | undefined;

/** A condition that the catalog's `column` names a table in the scope. The server then opens no other table. */
function isInScope(scope: Scope, column = 'table_name'): string {
  if (!scope) return 'true';
  return scope.length > 0 ? `${column} in (${scope.map(portableString).join()})` : 'false';
}

/** A catalog query's rows as objects, whose fields are the columns asked for. */
async function readView<Entry>(db: Connection, columns: (keyof Entry & string)[], source: string): Promise<Entry[]> {
  const rows = await query(db, `select ${columns.join()} from information_schema.${source}`);
  return rows.map((row) => Object.fromEntries(columns.map((column, i) => [column, row[i]])) as Entry);
}

/** How the catalog quotes a name depends on the session's settings. */
const unquoted = (sql: string): string => sql.replace(/[`"]/g, '');

async function readTables(db: Connection, scope: Scope): Promise<Schema> {
  const engineRows = await query(db, "select engine from information_schema.engines where transactions = 'YES'");
  const transactionalEngines = engineRows.flat();
  const entries = await readView<{ table_name: string; engine: string | null }>(
    db,
    ['table_name', 'engine'],
    `tables where ${BASE_TABLES} and ${isInScope(scope)} order by 1`,
  );
  const schema: Schema = new Map();
  for (const { table_name: name, engine } of entries) {
    // A MERGE table only shows the rows of others.
    if (engine !== null && /^mrg_/i.test(engine)) continue;
    schema.set(name, {
      ...emptyTable(name, quote(name)),
      cannotRollBack: !transactionalEngines.includes(engine),
      forbidsSavepoints: engine === 'Aria',
    });
  }
  return schema;
}

interface ColumnEntry {
  table_name: string;
  column_name: string;
  data_type: string;
  column_type: string;
  is_nullable: string;
  column_default: string | null;
  extra: string | null;
  character_set_name: string | null;
  character_maximum_length: string | null;
  generation_expression: string | null;
  collation_name: string | null;
}

function readColumnEntries(db: Connection, scope: Scope): Promise<ColumnEntry[]> {
  return readView<ColumnEntry>(
    db,
    [
      'table_name',
      'column_name',
      'data_type',
      'column_type',
      'is_nullable',
      'column_default',
      'extra',
      'character_set_name',
      'character_maximum_length',
      'generation_expression',
      'collation_name',
    ],
    `columns where table_schema = database() and ${isInScope(scope)} order by ordinal_position`,
  );
}

interface Server {
  isMariaDb: boolean;
}

/** MariaDB's JSON is text with a check. A table that came to MySQL from MariaDB still has its JSON in that form. */
async function findJsonText(
  db: Connection,
  entries: ColumnEntry[],
  scope: Scope,
  server: Server,
): Promise<Set<ColumnEntry>> {
  const candidates = entries.filter(
    (entry) => server.isMariaDb || (entry.data_type === 'longtext' && entry.collation_name === 'utf8mb4_bin'),
  );
  if (candidates.length === 0) return new Set();
  const views = server.isMariaDb
    ? 'check_constraints'
    : 'check_constraints join information_schema.table_constraints using (constraint_schema, constraint_name)';
  const checks = await readView<{ table_name: string; check_clause: string }>(
    db,
    ['table_name', 'check_clause'],
    `${views} where constraint_schema = database() and ${isInScope(scope)}
       ${server.isMariaDb ? '' : "and constraint_type = 'CHECK'"}`,
  );
  const clauses = new Set(checks.map((check) => `${check.table_name} ${unquoted(check.check_clause)}`));
  return new Set(
    candidates.filter((entry) => clauses.has(`${entry.table_name} json_valid(${unquoted(entry.column_name)})`)),
  );
}

function declaredType(entry: ColumnEntry, server: Server): ColumnType {
  const length = entry.character_maximum_length ? Number(entry.character_maximum_length) : undefined;
  return typeOf({ base: entry.data_type, name: entry.column_type, charset: entry.character_set_name, length }, server);
}

function columnFrom(entry: ColumnEntry, type: ColumnType, server: Server): Column {
  const extra = entry.extra ?? '';
  const autoIncrement = extra.includes('auto_increment');
  const { defaultSql, defaultValue } = defaultOf(entry.column_default, extra, type, server);
  return {
    name: entry.column_name,
    type,
    nullable: entry.is_nullable === 'YES',
    hasDefault: autoIncrement || defaultSql !== undefined,
    defaultSql,
    defaultValue,
    autoIncrement,
    updatesItself: /on update/i.test(extra),
    generated: /(VIRTUAL|STORED) GENERATED/.test(extra),
  };
}

/** Gives the tables their columns. The result has the SQL of each generated column. */
async function readColumns(db: Connection, schema: Schema, scope: Scope): Promise<Map<Column, string>> {
  const server = { isMariaDb: await isMariaDb(db) };
  const entries = await readColumnEntries(db, scope);
  const jsonText = await findJsonText(db, entries, scope, server);
  const generations = new Map<Column, string>();
  for (const entry of entries) {
    const table = schema.get(entry.table_name);
    if (!table) continue;
    const type = jsonText.has(entry) ? JSON_TEXT : declaredType(entry, server);
    const column = columnFrom(entry, type, server);
    table.columns.push(column);
    const sql = entry.generation_expression;
    if (sql) generations.set(column, server.isMariaDb ? sql : decodeExpression(sql));
  }
  return generations;
}

/** MariaDB adds a versioned table's row end to each of its keys. Among the present rows that is a constant. */
async function readUniqueKeys(
  db: Connection,
  schema: Schema,
  scope: Scope,
  generations: Map<Column, string>,
): Promise<void> {
  const entries = await readView<IndexEntry>(
    db,
    ['table_name', 'index_name', 'column_name', 'sub_part'],
    `statistics where table_schema = database() and ${isInScope(scope)} and non_unique = 0
     order by index_name <> 'PRIMARY', index_name, seq_in_index`,
  );
  for (const parts of groupBy(entries, (entry) => JSON.stringify([entry.table_name, entry.index_name])).values()) {
    const [{ table_name: tableName, index_name: name }] = parts;
    const table = schema.get(tableName);
    if (!table) continue;
    const rowEnd = table.columns.find((column) => generations.get(column) === 'ROW END');
    const keyParts = parts.filter((part) => part.column_name !== rowEnd?.name);
    const columnNames = keyParts.map((part) => part.column_name);
    const columns = columnsNamed(table, columnNames);
    if (columns && name === 'PRIMARY') {
      table.primaryKey = columns;
      continue;
    }
    if (columns) addUniqueKey(table, { name, columns });
    const hasPrefix = keyParts.some((part) => part.sub_part !== null);
    if (hasPrefix || !isPlainKey(columns)) await addOtherIndex(db, table, { name, entries: keyParts }, generations);
  }
}

interface ForeignKeyEntry {
  table_name: string;
  constraint_name: string;
  column_name: string;
  referenced_table_name: string;
  referenced_column_name: string;
}

async function readForeignKeys(db: Connection, schema: Schema, scope: Scope): Promise<void> {
  const entries = await readView<ForeignKeyEntry>(
    db,
    ['table_name', 'constraint_name', 'column_name', 'referenced_table_name', 'referenced_column_name'],
    `key_column_usage where ${IS_FOREIGN_KEY} and ${isInScope(scope)} order by constraint_name, ordinal_position`,
  );
  for (const parts of groupBy(entries, (entry) => JSON.stringify([entry.table_name, entry.constraint_name])).values()) {
    const [{ table_name: tableName, referenced_table_name: targetName }] = parts;
    const table = schema.get(tableName);
    const columnNames = parts.map((part) => part.column_name);
    const columns = table && columnsNamed(table, columnNames);
    if (!columns) continue;
    const target = schema.get(targetName);
    if (!target) {
      addUnreadForeignKey(table, { columns, tableName: targetName });
      continue;
    }
    const targetColumnNames = parts.map((part) => part.referenced_column_name);
    const targets = columnsNamed(target, targetColumnNames);
    if (targets) table.foreignKeys.push({ columns, table: target, targets });
  }
}

interface TriggerEntry {
  event_object_table: string;
  action_timing: string;
  event_manipulation: string;
  action_statement: string | null;
}

function readTriggerEntries(db: Connection, scope: Scope): Promise<TriggerEntry[]> {
  return readView<TriggerEntry>(
    db,
    ['event_object_table', 'action_timing', 'event_manipulation', 'action_statement'],
    `triggers where event_object_schema = database() and ${isInScope(scope, 'event_object_table')}`,
  );
}

function addTrigger(schema: Schema, entry: TriggerEntry): void {
  const table = schema.get(entry.event_object_table);
  if (!table) return;
  table.hasTriggers = true;
  if (entry.action_timing !== 'BEFORE' || entry.event_manipulation !== 'INSERT') return;
  table.insertTriggers ??= [];
  table.insertTriggers.push(entry.action_statement ?? '');
}

async function listAriaTables(db: Connection): Promise<string[]> {
  if (!(await isMariaDb(db))) return [];
  const source = `tables where ${BASE_TABLES} and engine = 'Aria'`;
  const entries = await readView<{ table_name: string }>(db, ['table_name'], source);
  return entries.map((entry) => entry.table_name);
}

/** Reads the named tables, or all of them. */
export async function readSchema(db: Connection, writable: WritableConnection, names?: string[]): Promise<Schema> {
  const triggers = await readTriggerEntries(db, names);
  // A trigger may write to any table, so the caller must know of each that forbids savepoints.
  const scope = names && triggers.length > 0 ? [...names, ...(await listAriaTables(db))] : names;
  const schema = await readTables(db, scope);
  const generations = await readColumns(db, schema, scope);
  await readUniqueKeys(db, schema, scope, generations);
  await readForeignKeys(db, schema, scope);
  for (const trigger of triggers) addTrigger(schema, trigger);
  await correctMembers(schema, writable);
  await correctDefaults(db, schema);
  return schema;
}

export async function listLinks(db: Connection): Promise<TableLink[]> {
  const rows = await query(
    db,
    `select table_name, referenced_table_name from information_schema.key_column_usage
     where ${IS_FOREIGN_KEY} and ordinal_position = 1`,
  );
  return (rows as [string, string][]).map(([from, to]) => ({ from, to }));
}
