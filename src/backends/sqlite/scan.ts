import { INT64 } from '../../values/numbers.js';
import { sizeOf } from '../../values/size.js';
import type { Bind, OnMisfit, ScanOptions, Selection } from '../reader.js';
import type { Column, Row, Table } from '../schema.js';
import { defineFunctions, dialect, isTemporal } from './dialect.js';
import { select, type Connection } from './driver.js';
import { columnList, rowDecoder } from './rows.js';
import { encoder, type Stored } from './values.js';

const BATCH_BYTES = 256 * 1024;
/** Older versions of SQLite allow a function 127 arguments. */
export const MAX_ARGUMENTS = 120;

/** Takes a row's values, and says whether it has had enough rows. */
type RowCallback = (stored: Stored[]) => boolean;

const IGNORE_ROWS: RowCallback = () => true;

/** For each connection that has the SQL function `seed_row`, the callback that the function calls at present. */
const callbackSlots = new WeakMap<Connection, { callback: RowCallback }>();

const qualifiedNames = (columns: Column[]): string => columnList(columns, 't.');

function callbackSlotOf(db: Connection): { callback: RowCallback } {
  const existing = callbackSlots.get(db);
  if (existing) return existing;
  const slot = { callback: IGNORE_ROWS };
  const options = { varargs: true, safeIntegers: true, directOnly: true };
  db.function('seed_row', options, (...stored: unknown[]) => (slot.callback(stored as Stored[]) ? 1 : 0));
  callbackSlots.set(db, slot);
  return slot;
}

/** Runs a query that calls `seed_row`. The driver passes a function its arguments three times as fast as it builds rows. */
export function runWithCallback(db: Connection, sql: string, callback: RowCallback): void {
  const slot = callbackSlotOf(db);
  slot.callback = callback;
  try {
    db.prepare(sql).get();
  } finally {
    slot.callback = IGNORE_ROWS;
  }
}

/** The rows of the table `t` that meet a condition with nothing to bind. */
export function selectRows(db: Connection, selection: Selection, condition: string): Row[] {
  const { table, columns } = selection;
  const { decode, finish } = rowDecoder(db, selection);
  const from = `from ${table.sql} t where ${condition}`;
  const rows: Row[] = [];
  if (columns.length > MAX_ARGUMENTS) {
    const statement = db.prepare(`select ${qualifiedNames(columns)} ${from}`);
    for (const stored of statement.raw().safeIntegers().all()) rows.push(decode(stored));
  } else {
    runWithCallback(db, `select count(seed_row(${qualifiedNames(columns)})) ${from}`, (stored) => {
      rows.push(decode(stored));
      return false;
    });
  }
  finish();
  return rows;
}

/** The table's rowid column, if all of the rows are wanted, and in the order in which the table holds them. */
function rowidToScanBy(db: Connection, table: Table, options: ScanOptions): Column | undefined {
  const { columns, where, sortTerms, orderBy = [], limit } = options;
  // Only a transaction gives the queries for the batches one snapshot.
  if (where || sortTerms || limit || !db.inTransaction || columns.length >= MAX_ARGUMENTS) return undefined;
  const [key, second] = orderBy;
  if (!key?.autoIncrement || second) return undefined;
  // INTEGER PRIMARY KEY DESC is no rowid, and has an index to show for it.
  const keyIndexes = select(db, "select 1 from pragma_index_list(?) where origin = 'pk'", table.name);
  return keyIndexes.length === 0 ? key : undefined;
}

/** Reads each batch with a query of its own, which ends at the first row for which `seed_row` is true. */
function* scanByRowid(db: Connection, table: Table, key: Column, options: ScanOptions): Generator<Row[]> {
  const { columns, onMisfit } = options;
  const { decode, finish } = rowDecoder(db, { table, columns, onMisfit });
  const rowid = qualifiedNames([key]);
  const columnsWithKey = columns.includes(key) ? columns : [...columns, key];
  let firstId = INT64.min;
  while (firstId <= INT64.max) {
    const rows: Row[] = [];
    let bytes = 0;
    let lastId = INT64.max;
    const sql = `select 1 from ${table.sql} t not indexed
      where ${rowid} >= ${firstId} and seed_row(${qualifiedNames(columnsWithKey)}) order by ${rowid} limit 1`;
    runWithCallback(db, sql, (stored) => {
      const row = decode(stored);
      rows.push(row);
      bytes += sizeOf(row);
      if (bytes < BATCH_BYTES) return false;
      lastId = stored[columnsWithKey.indexOf(key)] as bigint;
      return true;
    });
    firstId = lastId + 1n;
    if (rows.length > 0) yield rows;
  }
  finish();
}

/** The end of a query, from FROM on, with what it binds. */
interface RowSource {
  from: string;
  parameters: Stored[];
}

function rowSource(db: Connection, table: Table, { where }: ScanOptions): RowSource {
  const parameters: Stored[] = [];
  if (!where) return { from: `from ${table.sql} t`, parameters };
  defineFunctions(db);
  const bind: Bind = (value, { type }) => {
    // A timestamp is compared in our own spelling, into which the dialect turns the column.
    parameters.push(encoder({ ...type, storedAs: undefined })(value));
    return '?';
  };
  return { from: `from ${table.sql} t where ${where(bind)}`, parameters };
}

/**
 * SQLite allows NULL in a primary key, which a record cannot have. It also holds two spellings of one instant to be two
 * keys, where a dump has one spelling, and loading it keeps one row.
 */
function reportOddKeys(db: Connection, { primaryKey }: Table, source: RowSource, onMisfit: OnMisfit): void {
  const { from, parameters } = source;
  for (const column of primaryKey) {
    const sql = `select 1 from (select ${qualifiedNames([column])} as part ${from}) where part is null limit 1`;
    if (db.prepare(sql).get(parameters)) onMisfit(column, 'NULL', 'which a primary key cannot hold');
  }
  const temporal = primaryKey.find(({ type }) => isTemporal(type));
  if (!temporal) return;
  defineFunctions(db);
  const key = primaryKey.map((column) => dialect.comparable(qualifiedNames([column]), column.type));
  const sql = `select cast(${qualifiedNames([temporal])} as text) ${from} group by ${key.join()} having count(*) > 1 limit 1`;
  const duplicate = db.prepare(sql).pluck().get(parameters);
  if (typeof duplicate === 'string') {
    onMisfit(temporal, duplicate, 'which is also the key of a row that spells it differently');
  }
}

function* scanByQuery(db: Connection, table: Table, options: ScanOptions): Generator<Row[]> {
  const { columns, sortTerms = [], orderBy = [], limit, onMisfit } = options;
  if (sortTerms.length > 0) defineFunctions(db);
  const source = rowSource(db, table, options);
  if (onMisfit) reportOddKeys(db, table, source, onMisfit);
  const terms = [...sortTerms, ...orderBy.map((column) => qualifiedNames([column]))];
  const order = terms.length > 0 ? ` order by ${terms.join()}` : '';
  const sql = `select ${qualifiedNames(columns)} ${source.from}${order}${limit ? ` limit ${limit}` : ''}`;
  const { decode, finish } = rowDecoder(db, { table, columns, onMisfit });
  let rows: Row[] = [];
  let bytes = 0;
  for (const stored of db.prepare(sql).raw().safeIntegers().iterate(source.parameters)) {
    const row = decode(stored);
    rows.push(row);
    bytes += sizeOf(row);
    if (bytes < BATCH_BYTES) continue;
    yield rows;
    rows = [];
    bytes = 0;
  }
  finish();
  if (rows.length > 0) yield rows;
}

/** A table's rows, in batches of a bounded size. */
export function scanRows(db: Connection, table: Table, options: ScanOptions): Generator<Row[]> {
  const rowid = rowidToScanBy(db, table, options);
  return rowid ? scanByRowid(db, table, rowid, options) : scanByQuery(db, table, options);
}
