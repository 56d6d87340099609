import { once } from 'node:events';
import type { Batch } from '../schema.js';
import { tabSeparated } from '../tab-separated.js';
import { quote, type Connection } from './driver.js';
import { encoder } from './types.js';

export async function copyIn(db: Connection, sql: string, pieces: Iterable<string>): Promise<void> {
  const stream = db.query((await import('pg-copy-streams')).from(sql));
  const finished = once(stream, 'finish');
  finished.catch(() => undefined);
  for (const piece of pieces) {
    if (!stream.write(piece)) await Promise.race([once(stream, 'drain'), finished]);
  }
  stream.end();
  await finished;
}

export function copyRows(db: Connection, batch: Batch): Promise<void> {
  return copyIn(
    db,
    `copy ${batch.table.sql} (${batch.columns.map(({ name }) => quote(name)).join()}) from stdin`,
    tabSeparated(batch, encoder),
  );
}
