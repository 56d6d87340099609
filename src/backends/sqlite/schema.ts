import { groupBy } from '../../collections/group-by.js';
import {
  addUnreadForeignKey,
  columnsNamed,
  emptyTable,
  type Column,
  type Schema,
  type Table,
  type TableLink,
} from '../schema.js';
import { typeOf } from './declared-type.js';
import { quote, select, type Connection } from './driver.js';
import { addIndexes, readIndexEntries, type IndexEntry } from './indexes.js';
import { UNTYPED } from './values.js';

/** Django declares a JSON field as text with this check. The group is the column's name. */
const JSON_CHECK = /json_valid\(\s*["`[]?(.+?)["`\]]?\s*\)/gi;

/** A constraint's clause that does something else with a clashing row than abort the statement. */
const CONFLICT_CLAUSE = /\bon\s+conflict\s+(ignore|replace|rollback|fail)\b/i;

/** A virtual table that shows rows which are held elsewhere: an index of another table, or statistics. */
const DERIVED_CONTENT = /\bcontent\s*=|\busing\s+(fts\w+(vocab|aux)|dbstat)\b/i;

/** SQLite finds a table whatever the case of its name, and a foreign key keeps the spelling that it was given. */
class ByName<Item extends { name: string }> {
  private readonly items: Map<string, Item>;

  constructor(items: Item[]) {
    this.items = new Map(items.map((item) => [item.name.toLowerCase(), item]));
  }

  get(name: string): Item | undefined {
    return this.items.get(name.toLowerCase());
  }
}

interface TableEntry {
  name: string;
  withoutRowid: number;
}

/** Virtual tables and their shadows are left out: their rows are an index of other tables, or belong to a module. */
function readTableEntries(db: Connection): TableEntry[] {
  return select<TableEntry>(
    db,
    `select name, wr as withoutRowid from pragma_table_list
     where schema = 'main' and type = 'table' and name not like 'sqlite\\_%' escape '\\' order by name`,
  );
}

/** Runs a query in which the rows of `json_each(?)` have these names as their `value`. */
function selectFor<Entry>(db: Connection, names: string[], sql: string): Entry[] {
  return select<Entry>(db, sql, JSON.stringify(names));
}

/** Adds the tables that these depend on for a column's details: a key with no type, or a key with a collation. */
function withDefiningTargets(db: Connection, names: string[]): string[] {
  const rows = selectFor<{ name: string }>(
    db,
    names,
    `with recursive wanted(name) as (
       select value from json_each(?)
       union select f."table" from wanted w, pragma_foreign_key_list(w.name) f
       where exists (select 1 from pragma_table_xinfo(w.name) c where c.name = f."from" collate nocase and c.type = '')
         or exists (select 1 from pragma_index_list(f."table") i, pragma_index_xinfo(i.name) c
           where c.key and i."unique" and c.coll <> 'BINARY'))
     select name from wanted`,
  );
  return rows.map(({ name }) => name);
}

/** A row of `pragma table_xinfo`. */
interface ColumnEntry {
  tableName: string;
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  /** Its place in the primary key, from 1, or 0. */
  pk: number;
  /** 2 or 3 for a generated column. */
  hidden: number;
}

function tableFrom({ name, withoutRowid }: TableEntry, definition: string, entries: ColumnEntry[]): Table {
  const keyEntries = entries.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  const jsonColumns = [...definition.matchAll(JSON_CHECK)].map((match) => match[1]);
  const table = emptyTable(name, quote(name));
  table.hasLooseTypes = true;
  table.swallowsConflicts = CONFLICT_CLAUSE.test(definition);
  table.columns = entries.map((entry): Column => {
    const isWholeKey = keyEntries.length === 1 && entry.pk === 1;
    const autoIncrement = isWholeKey && !withoutRowid && entry.type.toLowerCase() === 'integer';
    return {
      name: entry.name,
      type: typeOf(entry.type, { holdsJson: jsonColumns.includes(entry.name) }),
      nullable: !entry.notnull && !entry.pk,
      hasDefault: autoIncrement || entry.dflt_value !== null,
      defaultSql: entry.dflt_value ?? undefined,
      autoIncrement,
      generated: entry.hidden > 1,
    };
  });
  table.primaryKey = keyEntries.map((entry) => table.columns[entries.indexOf(entry)] as Column);
  return table;
}

function readTables(db: Connection, entries: TableEntry[]): Table[] {
  const names = entries.map(({ name }) => name);
  const definitionRows = selectFor<{ name: string; sql: string }>(
    db,
    names,
    "select name, sql from sqlite_master where type = 'table' and name in (select value from json_each(?))",
  );
  const definitions = new Map(definitionRows.map(({ name, sql }) => [name, sql]));
  const columnEntries = selectFor<ColumnEntry>(
    db,
    names,
    'select t.value as tableName, c.* from json_each(?) t, pragma_table_xinfo(t.value) c order by t.key, c.cid',
  );
  const columnsByTable = groupBy(columnEntries, ({ tableName }) => tableName);
  return entries.flatMap((entry) => {
    const definition = definitions.get(entry.name);
    const columns = columnsByTable.get(entry.name);
    return definition && columns ? [tableFrom(entry, definition, columns)] : [];
  });
}

/** One column of a foreign key. A key that names no target columns refers to the primary key. */
interface ForeignKeyEntry {
  tableName: string;
  id: number;
  columnName: string;
  targetName: string;
  targetColumnName: string | null;
}

type ForeignKeyParts = [ForeignKeyEntry, ...ForeignKeyEntry[]];

function readForeignKeys(db: Connection, names: string[]): ForeignKeyParts[] {
  const entries = selectFor<ForeignKeyEntry>(
    db,
    names,
    `select t.value as tableName, f.id, f."from" as columnName, f."table" as targetName, f."to" as targetColumnName
     from json_each(?) t, pragma_foreign_key_list(t.value) f order by t.key, f.id desc, f.seq`,
  );
  return [...groupBy(entries, ({ tableName, id }) => `${id} ${tableName}`).values()];
}

interface ReadContext {
  tables: ByName<Table>;
  allEntries: ByName<TableEntry>;
  /** The columns of unique indexes that don't compare as bytes. */
  collated: IndexEntry[];
}

function addForeignKey({ tables, allEntries, collated }: ReadContext, parts: ForeignKeyParts): void {
  const [{ tableName, targetName, targetColumnName }] = parts;
  const table = tables.get(tableName);
  const columnNames = parts.map((part) => part.columnName);
  const columns = table && columnsNamed(table, columnNames);
  if (!columns) return;
  const target = tables.get(targetName);
  if (!target) {
    const unreadTarget = allEntries.get(targetName);
    if (unreadTarget) addUnreadForeignKey(table, { columns, tableName: unreadTarget.name });
    return;
  }
  const targetColumnNames = parts.map((part) => part.targetColumnName);
  const targets = targetColumnName === null ? target.primaryKey : columnsNamed(target, targetColumnNames);
  if (targets?.length !== columns.length) return;
  table.foreignKeys.push({ columns, table: target, targets });
  for (const [i, column] of columns.entries()) {
    const { name, type } = targets[i] as Column;
    // SQLite goes by the parent's collation in deciding which rows refer to it.
    column.collation = collated.find((part) => part.tableName === target.name && part.columnName === name)?.collation;
    if (column.type.name === UNTYPED) column.type = { ...type, name: UNTYPED };
  }
}

function markTriggers(db: Connection, tables: ByName<Table>): void {
  const triggers = select<{ tbl_name: string }>(db, "select tbl_name from sqlite_master where type = 'trigger'");
  for (const trigger of triggers) {
    const table = tables.get(trigger.tbl_name);
    if (table) table.hasTriggers = true;
  }
}

/** Reads the named tables, or all of them. */
export function readSchema(db: Connection, names?: string[]): Schema {
  const entries = readTableEntries(db);
  const allEntries = new ByName(entries);
  const wanted = names && new Set(withDefiningTargets(db, names).map((name) => allEntries.get(name)));
  const tableList = readTables(db, wanted ? entries.filter((entry) => wanted.has(entry)) : entries);
  const tableNames = tableList.map(({ name }) => name);
  const tables = new ByName(tableList);

  const indexEntries = readIndexEntries(db, tableNames);
  addIndexes(db, tableList, indexEntries);
  const collated = indexEntries.filter(({ collation, partial }) => collation !== 'BINARY' && !partial);
  for (const parts of readForeignKeys(db, tableNames)) addForeignKey({ tables, allEntries, collated }, parts);
  markTriggers(db, tables);
  return new Map(tableList.map((table) => [table.name, table]));
}

export function listLinks(db: Connection): TableLink[] {
  // The join gives the target's own spelling of its name.
  return select<TableLink>(
    db,
    `with tables as materialized (select name, lower(name) as folded from sqlite_master where type = 'table'),
       links as materialized (
         select t.name, lower(f."table") as folded from tables t, pragma_foreign_key_list(t.name) f where f.seq = 0)
     select links.name as "from", tables.name as "to" from links join tables using (folded)`,
  );
}

/** Virtual tables that hold rows which no other table has. */
export function unlistedTables(db: Connection): string[] {
  const sql = "select name, sql from sqlite_master where type = 'table' and sql like 'create virtual table%'";
  return select<{ name: string; sql: string }>(db, sql)
    .filter((table) => !DERIVED_CONTENT.test(table.sql))
    .map(({ name }) => name);
}
