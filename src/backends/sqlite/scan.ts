import { INT64 } from '../../values/numbers.js';
import type { Column, Row, Table } from '../schema.js';
import type { Lookup, OnMisfit, ScanOptions } from '../session.js';
import { sizeOf } from '../../values/size.js';
import { defineFunctions, dialect, isTemporal } from './dialect.js';
import { quote, select, type Connection } from './driver.js';
import { rowDecoder } from './rows.js';
import { encoder, type Stored } from './values.js';

const SCAN_BYTES = 256 * 1024;
/** Older versions of SQLite allow a function 127 arguments. */
const MAX_ARGUMENTS = 120;

/** Takes a row's values, and says whether that is enough rows. */
type Sink = (stored: Stored[]) => boolean;

const sinks = new WeakMap<Connection, { sink: Sink }>();

const namesOf = (columns: Column[]): string => columns.map(({ name }) => `t.${quote(name)}`).join(', ');

/** Runs a query that calls `seed_row`. The driver passes a function its arguments three times as fast as it builds rows. */
function pour(db: Connection, sql: string, sink: Sink): void {
  const current = sinks.get(db) ?? { sink };
  if (!sinks.has(db)) {
    const options = { varargs: true, safeIntegers: true, directOnly: true };
    db.function('seed_row', options, (...stored: unknown[]) => +current.sink(stored as Stored[]));
    sinks.set(db, current);
  }
  current.sink = sink;
  try {
    db.prepare(sql).get();
  } finally {
    current.sink = () => true;
  }
}

/** The rows of the table `t` that meet a condition with nothing to bind. */
export function selectRows(
  db: Connection,
  { table, columns, onMisfit }: Omit<Lookup, 'by' | 'keys'>,
  condition: string,
): Row[] {
  const [decode, from] = [rowDecoder(columns, onMisfit), `from ${table.sql} t where ${condition}`];
  if (columns.length > MAX_ARGUMENTS) {
    return db
      .prepare(`select ${namesOf(columns)} ${from}`)
      .raw()
      .safeIntegers()
      .all()
      .map(decode);
  }
  const rows: Row[] = [];
  pour(db, `select count(seed_row(${namesOf(columns)})) ${from}`, (stored) => rows.push(decode(stored)) < 0);
  return rows;
}

/** The column, if the rows are wanted whole and in the order in which the table holds them. */
function rowidOf(
  db: Connection,
  table: Table,
  { columns, where, orderBy = [], limit }: ScanOptions,
): Column | undefined {
  const [key, second] = orderBy;
  const isWhole = !where && !limit && db.inTransaction && columns.length < MAX_ARGUMENTS;
  // INTEGER PRIMARY KEY DESC is no rowid, and has an index to show for it.
  const indexes = "select 1 from pragma_index_list(?) where origin = 'pk'";
  return isWhole && key?.autoIncrement && !second && select(db, indexes, table.name).length === 0 ? key : undefined;
}

function* byRowid(db: Connection, table: Table, key: Column, { columns, onMisfit }: ScanOptions): Generator<Row[]> {
  const [decode, id] = [rowDecoder(columns, onMisfit), namesOf([key])];
  for (let first = INT64.min; first <= INT64.max;) {
    const page = { rows: [] as Row[], size: 0, last: INT64.max };
    const sql = `select 1 from ${table.sql} t not indexed
      where ${id} >= ${first} and seed_row(${namesOf([...columns, key])}) order by ${id} limit 1`;
    pour(db, sql, (stored) => {
      const row = decode(stored);
      page.rows.push(row);
      if ((page.size += sizeOf(row)) < SCAN_BYTES) return false;
      page.last = stored[columns.length] as bigint;
      return true;
    });
    first = page.last + 1n;
    if (page.rows.length > 0) yield page.rows;
  }
}

/**
 * SQLite allows NULL in a primary key, which a record cannot have. It also holds two spellings of one instant to be two
 * keys, where a dump has one spelling, and loading it keeps one row.
 */
function reportOddKeys(
  db: Connection,
  { primaryKey }: Table,
  from: string,
  parameters: Stored[],
  onMisfit: OnMisfit,
): void {
  for (const column of primaryKey) {
    const sql = `select 1 from (select ${namesOf([column])} as part ${from}) where part is null limit 1`;
    if (db.prepare(sql).get(parameters)) onMisfit(column, 'NULL', 'which a primary key cannot hold');
  }
  const column = primaryKey.find(({ type }) => isTemporal(type));
  if (!column) return;
  defineFunctions(db);
  const key = primaryKey.map((part) => dialect.comparable(namesOf([part]), part.type));
  const sql = `select cast(${namesOf([column])} as text) ${from} group by ${key.join()} having count(*) > 1 limit 1`;
  const twin = db.prepare(sql).pluck().get(parameters);
  if (typeof twin === 'string') onMisfit(column, twin, 'which is also the key of a row that spells it differently');
}

/** A table's rows, in batches of a bounded size. */
export function* scanRows(db: Connection, table: Table, options: ScanOptions): Generator<Row[]> {
  const { columns, where, orderBy = [], limit, onMisfit } = options;
  const key = rowidOf(db, table, options);
  if (key) {
    yield* byRowid(db, table, key, options);
    return;
  }
  const parameters: Stored[] = [];
  if (where) defineFunctions(db);
  const condition = where?.((value, { type }) => (parameters.push(encoder(type)(value)), '?')) ?? 'true';
  const order = orderBy.length > 0 ? ` order by ${namesOf(orderBy)}` : '';
  const from = `from ${table.sql} t where ${condition}`;
  if (onMisfit) reportOddKeys(db, table, from, parameters, onMisfit);
  const sql = `select ${namesOf(columns)} ${from}${order}${limit ? ` limit ${limit}` : ''}`;
  const decode = rowDecoder(columns, onMisfit);
  let [rows, size]: [Row[], number] = [[], 0];
  for (const stored of db.prepare(sql).raw().safeIntegers().iterate(parameters)) {
    const row = decode(stored);
    rows.push(row);
    if ((size += sizeOf(row)) < SCAN_BYTES) continue;
    yield rows;
    [rows, size] = [[], 0];
  }
  if (rows.length > 0) yield rows;
}
