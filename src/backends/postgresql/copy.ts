import { once } from 'node:events';
import type { Batch } from '../schema.js';
import { tabSeparated } from '../tab-separated.js';
import type { Connection } from './driver.js';
import { columnList } from './rows.js';
import { encoder } from './types.js';

/** Runs a `COPY … FROM STDIN` statement, with these pieces of text as its input. */
export async function copyIn(db: Connection, sql: string, pieces: Iterable<string>): Promise<void> {
  const { from: copyFrom } = await import('pg-copy-streams');
  const stream = db.query(copyFrom(sql));
  const finished = once(stream, 'finish');
  // If making a piece throws, nothing awaits this promise, and its failure must not end the process.
  finished.catch(() => undefined);
  for (const piece of pieces) {
    const hasRoom = stream.write(piece);
    if (!hasRoom) await Promise.race([once(stream, 'drain'), finished]);
  }
  stream.end();
  await finished;
}

export function copyRows(db: Connection, batch: Batch): Promise<void> {
  const sql = `copy ${batch.table.sql} (${columnList(batch.columns)}) from stdin`;
  return copyIn(db, sql, tabSeparated(batch, encoder));
}
