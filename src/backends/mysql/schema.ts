import type { ColumnType } from '../../values/types.js';
import { addUniqueKey, columnsNamed, emptyTable, type Schema } from '../schema.js';
import { groupBy } from '../../collections/group-by.js';
import { mendDefaults, mendMembers, type Aside } from './catalog-gaps.js';
import { defaultOf } from './defaults.js';
import { isMariaDb, query, quote, type Connection } from './driver.js';
import { BASE_TABLES } from './tables.js';
import { typeOf } from './types.js';

const JSON_TEXT: ColumnType = { kind: 'json', name: 'json' };

/** How the catalog quotes a name depends on the session's settings. */
const unquoted = (sql: string): string => sql.replace(/[`"]/g, '');

/** MariaDB's JSON is text with a check. Each entry is a table's name and a clause, without its quotes. */
async function readChecks(db: Connection): Promise<Set<string>> {
  const sql = (await isMariaDb(db))
    ? 'select table_name, check_clause from information_schema.check_constraints where constraint_schema = database()'
    : `select table_name, check_clause from information_schema.check_constraints
       join information_schema.table_constraints using (constraint_schema, constraint_name)
       where constraint_schema = database() and constraint_type = 'CHECK'`;
  return new Set((await query(db, sql)).map(([table, clause]) => `${table} ${unquoted(clause ?? '')}`));
}

async function readTables(db: Connection): Promise<Schema> {
  const engines = await query(db, "select engine from information_schema.engines where transactions = 'YES'");
  const schema: Schema = new Map();
  const tables = await query(
    db,
    `select table_name, engine from information_schema.tables where ${BASE_TABLES} order by 1`,
  );
  for (const [name, engine] of tables) {
    const cannotRollBack = !engines.some(([transactional]) => transactional === engine);
    // A MERGE table only shows the rows of others.
    if (!name || /^mrg_/i.test(engine ?? '')) continue;
    schema.set(name, { ...emptyTable(name, quote(name)), cannotRollBack, forbidsSavepoints: engine === 'Aria' });
  }
  return schema;
}

/** Gives the table and name of each column that ends a versioned row's period. */
async function readColumns(db: Connection, schema: Schema): Promise<Set<string>> {
  const server = { isMariaDb: await isMariaDb(db) };
  const rows = await query(
    db,
    `select table_name, column_name, data_type, column_type, is_nullable, column_default, extra, character_set_name,
       character_maximum_length, generation_expression, collation_name
     from information_schema.columns where table_schema = database() order by ordinal_position`,
  );
  const rowEnds = new Set<string>();
  let checks: Set<string> | undefined;
  for (const row of rows) {
    const [owner, name, base, declared, nullable, listed = null, flags, charset = null, length, generation, collation] =
      row;
    const table = schema.get(owner ?? '');
    if (!table || !name || !base || !declared) continue;
    if (generation === 'ROW END') rowEnds.add(`${owner} ${name}`);
    // A table that came to MySQL from MariaDB still has its JSON in this form.
    const mayBeJson = server.isMariaDb || (base === 'longtext' && collation === 'utf8mb4_bin');
    const isJson = mayBeJson && (checks ??= await readChecks(db)).has(`${owner} json_valid(${unquoted(name)})`);
    const entry = { base, name: declared, charset, length: length ? Number(length) : undefined };
    const type = isJson ? JSON_TEXT : typeOf(entry, server);
    const extra = flags ?? '';
    const autoIncrement = extra.includes('auto_increment');
    const { defaultSql, defaultValue } = defaultOf(listed, extra, type, server);
    table.columns.push({
      name,
      type,
      nullable: nullable === 'YES',
      hasDefault: autoIncrement || defaultSql !== undefined,
      defaultSql,
      defaultValue,
      autoIncrement,
      updatesItself: /on update/i.test(extra),
      generated: /(VIRTUAL|STORED) GENERATED/.test(extra),
    });
  }
  return rowEnds;
}

/** MariaDB adds a versioned table's row end to each of its keys. Among the present rows that is a constant. */
async function readKeys(db: Connection, schema: Schema, rowEnds: Set<string>): Promise<void> {
  const tableOf = (name?: string | null): ReturnType<Schema['get']> => schema.get(name ?? '');
  const indexed = await query(
    db,
    `select table_name, index_name, column_name from information_schema.statistics
     where table_schema = database() and non_unique = 0 order by index_name <> 'PRIMARY', index_name, seq_in_index`,
  );
  for (const parts of groupBy(indexed, ([owner, key]) => JSON.stringify([owner, key])).values()) {
    const [[owner, key]] = parts;
    const table = tableOf(owner);
    const keyColumns =
      table &&
      columnsNamed(
        table,
        parts.map((part) => part[2]).filter((name) => !rowEnds.has(`${owner} ${name}`)),
      );
    if (table && key === 'PRIMARY') table.primaryKey = keyColumns ?? [];
    else if (table) addUniqueKey(table, key ?? '', keyColumns);
  }

  const links = await query(
    db,
    `select table_name, constraint_name, referenced_table_name, column_name, referenced_column_name
     from information_schema.key_column_usage where table_schema = database() and referenced_table_schema = database()
     order by constraint_name, ordinal_position`,
  );
  for (const parts of groupBy(links, ([owner, key]) => JSON.stringify([owner, key])).values()) {
    const [child, table] = [tableOf(parts[0][0]), tableOf(parts[0][2])];
    const own =
      child &&
      columnsNamed(
        child,
        parts.map((part) => part[3]),
      );
    const targets =
      table &&
      columnsNamed(
        table,
        parts.map((part) => part[4]),
      );
    if (own && targets) child.foreignKeys.push({ columns: own, table, targets });
  }
}

async function readTriggers(db: Connection, schema: Schema): Promise<void> {
  const rows = await query(
    db,
    `select event_object_table, action_timing, event_manipulation, action_statement
     from information_schema.triggers where trigger_schema = database()`,
  );
  for (const [owner, timing, event, body] of rows) {
    const table = schema.get(owner ?? '');
    if (!table) continue;
    table.hasTriggers = true;
    if (timing === 'BEFORE' && event === 'INSERT') (table.insertTriggers ??= []).push(body ?? '');
  }
}

// Joins between the catalog's views are very slow on MariaDB, so each is read by itself.
export async function readSchema(db: Connection, aside: Aside): Promise<Schema> {
  const schema = await readTables(db);
  const rowEnds = await readColumns(db, schema);
  await readKeys(db, schema, rowEnds);
  await readTriggers(db, schema);
  await mendMembers(schema, aside);
  await mendDefaults(db, schema);
  return schema;
}
