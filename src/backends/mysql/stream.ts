import type { Row } from '../schema.js';
import { sizeOf } from '../../values/size.js';
import { queryOptions, type Cell, type Connection } from './driver.js';

const SCAN_BYTES = 256 * 1024;

/** A query's rows in batches. The connection is paused while a batch waits to be taken. */
export async function* streamRows(db: Connection, sql: string, decode: (cells: Cell[]) => Row): AsyncGenerator<Row[]> {
  const state = {
    rows: [] as Row[],
    size: 0,
    done: false,
    abandoned: false,
    error: undefined as Error | undefined,
    wake: (): void => undefined,
  };
  const end = (error?: Error): void => {
    [state.done, state.error] = [true, state.error ?? error];
    state.wake();
  };
  const { queryFormat } = db.config;
  db.config.queryFormat = (text: string) => text;
  db.on('error', end)
    .query(queryOptions(db, sql))
    .on('error', end)
    .on('end', () => {
      end();
    })
    .on('result', (cells: unknown) => {
      if (state.abandoned) return;
      const row = decode(cells as Cell[]);
      state.rows.push(row);
      if ((state.size += sizeOf(row)) < SCAN_BYTES) return;
      db.pause();
      state.wake();
    });
  db.config.queryFormat = queryFormat;
  const woken = (): Promise<void> => new Promise((resolve) => (state.wake = resolve));
  try {
    while (!state.done || state.rows.length > 0 || state.error) {
      if (!state.done && state.size < SCAN_BYTES) await woken();
      if (state.error) throw state.error;
      const { rows } = state;
      [state.rows, state.size] = [[], 0];
      db.resume();
      if (rows.length > 0) yield rows;
    }
  } finally {
    // The protocol cannot break off a result, and reading the rest of a large table would take long.
    state.abandoned = true;
    db.off('error', end);
    if (!state.done) db.destroy();
  }
}
