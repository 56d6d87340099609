import { existsSync, lstatSync } from 'node:fs';
import { copyFile, mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import type BetterSqlite from 'better-sqlite3';
import type { Knex } from 'knex';
import { sqliteUrl } from '../../config/url.js';
import { SeedError } from '../../errors/seed-error.js';
import type { Mutex, Server } from '../backend.js';
import { settingsOf } from '../connections.js';
import type { Connection } from './driver.js';
import { fileMutex } from './mutex.js';

const EXTENSION = '.sqlite3';
const SEALED = '.sealed';

/** SQLite's "server" is a private folder among the temporary files. */
export async function openServer(client: Knex.Client): Promise<Server> {
  const user = process.getuid?.();
  const folder = path.join(tmpdir(), `postmigrate-${user ?? userInfo().username}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (user !== undefined && lstatSync(folder).uid !== user) {
    throw new SeedError(`${folder} belongs to another user. Set TMPDIR.`);
  }
  const fileOf = (name: string): string => path.join(folder, name + EXTENSION);
  let mutex: Mutex | undefined;
  return {
    settingsFor: (name) => ({ ...settingsOf(client), filename: fileOf(name) }),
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
