import { sizeOf } from '../../values/size.js';
import type { Row } from '../schema.js';
import { queryOptions, type Cell, type Connection } from './driver.js';

const BATCH_BYTES = 256 * 1024;

/** Holds the rows that the driver emits until they are taken. It pauses the connection while it is full. */
class RowBuffer {
  /** The server has sent the whole result, or the query has failed. */
  isFinished = false;
  private rows: Row[] = [];
  private bytes = 0;
  private error: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly db: Connection) {}

  add(row: Row): void {
    this.rows.push(row);
    this.bytes += sizeOf(row);
    if (this.bytes < BATCH_BYTES) return;
    this.db.pause();
    this.wake?.();
  }

  finish(error?: Error): void {
    this.isFinished = true;
    this.error ??= error;
    this.wake?.();
  }

  /** Waits for a full batch or for the end. An empty list means that there are no more rows. */
  async take(): Promise<Row[]> {
    if (!this.isFinished && this.bytes < BATCH_BYTES) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    if (this.error) throw this.error;
    const { rows } = this;
    this.rows = [];
    this.bytes = 0;
    this.db.resume();
    return rows;
  }
}

/** Starts a query whose rows come as events. */
function startQuery(db: Connection, sql: string): NodeJS.EventEmitter {
  // The driver would run its placeholder logic, or the application's own, on the text.
  const { queryFormat } = db.config;
  db.config.queryFormat = (text: string) => text;
  try {
    return db.query(queryOptions(db, sql));
  } finally {
    db.config.queryFormat = queryFormat;
  }
}

/** A query's rows in batches of a bounded size. A caller that stops early loses the connection. */
export async function* streamRows(db: Connection, sql: string, decode: (cells: Cell[]) => Row): AsyncGenerator<Row[]> {
  const buffer = new RowBuffer(db);
  const onRow = (cells: Cell[]): void => buffer.add(decode(cells));
  const onError = (error: Error): void => buffer.finish(error);
  db.on('error', onError);
  const events = startQuery(db, sql);
  events.on('result', onRow);
  events.on('error', onError);
  events.on('end', () => buffer.finish());
  try {
    for (let rows = await buffer.take(); rows.length > 0; rows = await buffer.take()) yield rows;
  } finally {
    events.off('result', onRow);
    db.off('error', onError);
    // The protocol cannot break off a result, and reading the rest of a large table would take long.
    if (!buffer.isFinished) db.destroy();
  }
}
