import { existsSync } from 'node:fs';
import { copyFile, readdir, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type BetterSqlite from 'better-sqlite3';
import type { Knex } from 'knex';
import type { ConnectionSettings } from '../../config/connection/settings.js';
import { sqliteUrl } from '../../config/connection/sqlite.js';
import type { Mutex, Server } from '../backend.js';
import { privateFolder } from '../private-folder.js';
import type { Connection } from './driver.js';
import { fileMutex } from './mutex.js';

const EXTENSION = '.sqlite3';
const SEALED = '.sealed';

/** SQLite's "server" is a private folder among the temporary files. */
export function openServer(client: Knex.Client, settings: ConnectionSettings): Server {
  const folder = privateFolder();
  const fileOf = (name: string): string => path.join(folder, name + EXTENSION);
  let mutex: Mutex | undefined;
  return {
    settingsFor: (name) => ({ ...settings, filename: fileOf(name) }),
    urlFor: (name) => sqliteUrl(fileOf(name)),
    list: async () =>
      (await readdir(folder)).filter((file) => file.endsWith(EXTENSION)).map((file) => path.basename(file, EXTENSION)),
    create: (name) => writeFile(fileOf(name), '', { flag: 'wx' }),
    async drop(name) {
      for (const suffix of [SEALED, '-journal', '-wal', '-shm', '.seed-lock', '']) {
        await rm(fileOf(name) + suffix, { force: true });
      }
    },
    tryLock: () => (mutex ??= fileMutex(client, path.join(folder, 'templates.lock'))).tryAcquire(),
    seal: (name) => writeFile(fileOf(name) + SEALED, ''),
    isSealed: (name) => Promise.resolve(existsSync(fileOf(name) + SEALED) && existsSync(fileOf(name))),
    copy: (template, name) => copyFile(fileOf(template), fileOf(name)),
    close: async () => mutex?.close(),
  };
}

/** The backup API writes through SQLite's own locks, so other connections to the copy stay valid. */
export async function restore(db: Connection, template: string): Promise<void> {
  const file = path.join(path.dirname(db.name), template + EXTENSION);
  const source = new (db.constructor as typeof BetterSqlite)(file, { readonly: true, fileMustExist: true });
  await source.backup(db.name, { progress: () => 0x7fffffff }).finally(() => source.close());
}
