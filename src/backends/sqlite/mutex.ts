import { existsSync, realpathSync, statSync } from 'node:fs';
import type BetterSqlite from 'better-sqlite3';
import type { Knex } from 'knex';
import { codeOf } from '../../errors/seed-error.js';
import type { Mutex } from '../backend.js';
import { settingsOf } from '../connections.js';
import { explainMissingBinary } from './addon.js';
import { promised } from './driver.js';

const heldInMemory = new WeakSet<Knex.Client>();

function memoryMutex(client: Knex.Client): Mutex {
  let held = false;
  return {
    tryAcquire: () => promised(() => (held = !heldInMemory.has(client) && Boolean(heldInMemory.add(client)))),
    check: () => Promise.resolve(),
    close: () => promised(() => void (held && heldInMemory.delete(client))),
  };
}

/**
 * An exclusive transaction on an empty database beside the real one. The operating system frees it with the process.
 * The file stays, because removing it would let two waiters lock two different files.
 */
export function openMutex(client: Knex.Client): Mutex {
  const { filename } = settingsOf(client) as { filename?: string };
  return filename && existsSync(filename)
    ? fileMutex(client, `${realpathSync(filename)}.seed-lock`)
    : memoryMutex(client);
}

export function fileMutex(client: Knex.Client, file: string): Mutex {
  const { options } = settingsOf(client) as { options?: { nativeBinding?: string } };
  let db: BetterSqlite.Database;
  try {
    db = new (client.driver as typeof BetterSqlite)(file, { timeout: 0, nativeBinding: options?.nativeBinding });
  } catch (error) {
    throw explainMissingBinary(error) ?? error;
  }
  const { ino } = statSync(file);
  return {
    tryAcquire: () =>
      promised(() => {
        try {
          db.exec('pragma journal_mode = memory; begin exclusive');
          return true;
        } catch (error) {
          if (codeOf(error)?.startsWith('SQLITE_BUSY')) return false;
          throw error;
        }
      }),
    check: () =>
      promised(() => {
        if (statSync(file, { throwIfNoEntry: false })?.ino !== ino) throw new Error(`${file} was removed`);
      }),
    close: () => promised(() => void db.close()),
  };
}
