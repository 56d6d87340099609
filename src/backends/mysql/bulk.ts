import { Readable } from 'node:stream';
import type { Batch } from '../schema.js';
import { tabSeparated } from '../tab-separated.js';
import { quote, send, type Connection } from './driver.js';

/** From this many rows on, LOAD DATA is quicker than INSERT. */
const MIN_ROWS = 500;
/** Kinds that the server reads from a file just as it does from a literal. */
const LOADABLE_KINDS = ['text', 'integer', 'decimal', 'boolean', 'date', 'time', 'timestamp', 'uuid', 'json'];

/** Connections whose server refuses LOAD DATA LOCAL, as MySQL 8 does by default. */
const refusingConnections = new WeakSet<Connection>();

function suitsBulkLoad({ table, columns, rows }: Batch): boolean {
  // The server would leave gaps among the ids that it makes.
  const makesIds = table.columns.some((column) => column.autoIncrement && !columns.includes(column));
  // A file's 0 in a YEAR column would mean 2000.
  const isPlain =
    columns.length > 0 &&
    columns.every(({ type }) => LOADABLE_KINDS.includes(type.kind) && !type.name.startsWith('year'));
  return rows.length >= MIN_ROWS && isPlain && !makesIds && !table.hasTriggers && !table.cannotRollBack;
}

/**
 * Tries LOAD DATA, inside the transaction, and says whether every row went in. That statement turns errors into
 * warnings, so one warning undoes it all, and the caller's INSERT then gives the true error.
 */
export async function tryBulkLoad(db: Connection, batch: Batch): Promise<boolean> {
  if (refusingConnections.has(db) || !suitsBulkLoad(batch)) return false;
  const { table, columns, rows } = batch;
  const names = columns.map(({ name }) => quote(name));
  const sql = `load data local infile 'rows' into table ${table.sql} character set utf8mb4 (${names.join()})`;
  const infileStreamFactory = (): Readable => Readable.from(tabSeparated(batch), { objectMode: false });
  // Both statements are queued at once, which saves waiting for the first.
  const [savepoint, loaded] = await Promise.allSettled([
    send(db, 'savepoint seed_bulk'),
    send(db, sql, { infileStreamFactory }),
  ]);
  if (savepoint.status === 'rejected') throw savepoint.reason;
  if (loaded.status === 'fulfilled' && loaded.value.warningStatus === 0 && loaded.value.affectedRows === rows.length) {
    return true;
  }
  if (loaded.status === 'rejected') refusingConnections.add(db);
  // If the rollback fails too, the load's own error says why.
  await send(db, 'rollback to savepoint seed_bulk').catch((error: unknown) => {
    throw loaded.status === 'rejected' ? loaded.reason : error;
  });
  return false;
}
