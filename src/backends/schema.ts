import type { ColumnType, Value } from '../values/types.js';

/** The type for binding a value that is only ever text. */
export const TEXT: ColumnType = { kind: 'text', name: 'text' };

export interface Column {
  name: string;
  type: ColumnType;
  nullable: boolean;
  /** The database's own identity for it within its table, which a rename keeps, on a backend that has one. */
  id?: string;
  /** An insert may leave it out. */
  hasDefault?: boolean;
  /** SQL that gives its default, where the backend needs that to reserve keys. */
  defaultSql?: string;
  /** A constant default, where `defaultSql` doesn't plainly show it. */
  defaultValue?: Value;
  /** The code of the database's own functions that its default calls. */
  defaultFunctions?: string;
  /** It counts up by itself. */
  autoIncrement?: boolean;
  /** An update that doesn't set it changes it. */
  updatesItself?: boolean;
  /** The collation of the key that it refers to, on a backend where that may differ from its own. */
  collation?: string;
  /** The database computes it, and it cannot be written. */
  generated?: boolean;
  /** The type to cast text to, on a backend that needs to be told. */
  castTo?: string;
}

export interface UniqueKey {
  name: string;
  columns: Column[];
  /** Null counts as a value, so only one row can have it. */
  nullsNotDistinct?: boolean;
}

/** A generated column, with the SQL that computes it. */
export interface ComputedColumn {
  column: Column;
  sql: string;
}

/** A unique index that is partial, or whose key has an expression or a generated column. Its SQL names columns bare. */
export interface UniqueIndex {
  name: string;
  /** Every column that its key or its condition depends on. A generated column gives way to those it is made from. */
  columns: Column[];
  /** Its key, if that is only plain columns. */
  keyColumns?: Column[];
  /** SQL of each part of its key. */
  expressions: string[];
  /** SQL of each part's collation, where the index has its own. */
  collations: (string | undefined)[];
  /** SQL of a partial index's condition. */
  where?: string;
  nullsNotDistinct?: boolean;
  /** The generated columns that its SQL names, each after any that it is made from. */
  computed: ComputedColumn[];
}

export interface ForeignKey {
  columns: Column[];
  table: Table;
  targets: Column[];
  /** The last column is a period, which the periods of the rows that it refers to must cover. */
  period?: boolean;
}

/** A foreign key whose target was not among the tables that were read. */
export interface UnreadForeignKey {
  columns: Column[];
  tableName: string;
}

/** One foreign key, as no more than the names of the table that has it and the table that it refers to. */
export interface TableLink {
  from: string;
  to: string;
}

/** A table as the catalog lists it, which costs far less than reading its columns and keys. */
export interface ListedTable {
  /** `schema.table` where the connection would not find it by its bare name. */
  name: string;
  /** Its name within its schema. */
  localName: string;
  /** The schema or the database by which a statement may qualify it. */
  schema: string;
  /** It is in the schema where `create table` would put it. */
  isHome: boolean;
  /** The database's own identity for it, which a rename keeps, on a backend that has one. */
  id?: string;
}

/** A table with its columns and keys. Each flag is set only by the backends that it applies to. */
export interface Table {
  /** `schema.table` where the connection would not find it by its bare name. */
  name: string;
  /** The quoted name, for SQL. */
  sql: string;
  columns: Column[];
  primaryKey: Column[];
  /** Those besides the primary key that cover every row. */
  uniqueKeys: UniqueKey[];
  /** The unique indexes that a list of columns doesn't describe. A key over a generated column is in both lists. */
  otherUniqueIndexes?: UniqueIndex[];
  foreignKeys: ForeignKey[];
  /** Foreign keys that need not hold for every row, because they are declared on a partition or not enforced. */
  partialForeignKeys?: ForeignKey[];
  /** Where only some tables were read, the foreign keys that lead out of them. */
  unreadForeignKeys?: UnreadForeignKey[];
  /** The names of the tables that show its rows among their own. */
  inherits?: string[];
  hasTriggers?: boolean;
  /** The code of the triggers that run before a row is inserted, and so may fill its columns. */
  insertTriggers?: string[];
  /** The connection doesn't find it by its bare name. */
  offPath?: boolean;
  /** Its engine cannot undo a write. */
  cannotRollBack?: boolean;
  /** A transaction that has used it can make no more savepoints. */
  forbidsSavepoints?: boolean;
  /** Its rows are in partitions, which are not tables of their own here. */
  partitioned?: boolean;
  /** It has rules or row security, which a bulk load would pass over or refuse. */
  needsInsert?: boolean;
  /** It may have rows that this user cannot see. A cascade reaches those all the same. */
  hidesRows?: boolean;
  /** Its columns hold whatever they are given, so only the application knows their types. */
  hasLooseTypes?: boolean;
  /** One of its constraints ignores or replaces a clashing row by default. */
  swallowsConflicts?: boolean;
}

/** Tables that hold rows of their own, by name. */
export type Schema = Map<string, Table>;

export type Row = Value[];

/** A text that is the same for rows whose keys have nulls in the same places. The key is the first `length` values. */
export function nullPattern(row: Row, length = row.length): string {
  let pattern = '';
  for (let i = 0; i < length; i++) {
    if (row[i] === null) pattern += `${i},`;
  }
  return pattern;
}

/** Rows of one table that all give the same columns. */
export interface Batch {
  table: Table;
  columns: Column[];
  rows: Row[];
  /** Told when an insert has handed its last row to a server, which then needs nothing more from this process. */
  onSent?: () => void;
}

/** A default that is one call of `nextval`, and no more. */
const PLAIN_NEXTVAL = /^nextval\([^()]*\)$/;

/** Whether a counter or a sequence fills the column. */
export const isCounted = ({ autoIncrement, defaultSql = '' }: Column): boolean =>
  autoIncrement === true || PLAIN_NEXTVAL.test(defaultSql);

/** A table that has yet to be given its columns and keys. */
export function emptyTable(name: string, sql: string): Table {
  return { name, sql, columns: [], primaryKey: [], uniqueKeys: [], foreignKeys: [] };
}

/** The named columns, or nothing if one is missing, as when an index is on an expression. */
export function columnsNamed(table: Table, names: (string | null | undefined)[]): Column[] | undefined {
  const columns = names.map(
    (name) =>
      table.columns.find((column) => column.name === name) ??
      table.columns.find((column) => column.name.toLowerCase() === name?.toLowerCase()),
  );
  return columns.every((column) => column !== undefined) ? columns : undefined;
}

const isSameSet = (a: Column[], b: Column[]): boolean =>
  a.length === b.length && a.every((column) => b.includes(column));

/** Adds a unique key, unless the primary key or another unique key has the same columns. */
export function addUniqueKey(table: Table, { name, columns, nullsNotDistinct = false }: UniqueKey): void {
  if (isSameSet(columns, table.primaryKey)) return;
  const duplicate = table.uniqueKeys.find((key) => isSameSet(columns, key.columns));
  if (duplicate) duplicate.nullsNotDistinct ||= nullsNotDistinct;
  else table.uniqueKeys.push({ name, columns, nullsNotDistinct });
}

export function addUnreadForeignKey(table: Table, key: UnreadForeignKey): void {
  table.unreadForeignKeys ??= [];
  table.unreadForeignKeys.push(key);
}
