// Node loads `fs.promises` on first use, whereas importing node:fs/promises would slow down every command.
import fs from 'node:fs';
import path from 'node:path';
import type BetterSqlite from 'better-sqlite3';
import type { ConnectionSettings } from '../../config/connection/settings.js';
import { sqliteUrl } from '../../config/connection/sqlite.js';
import { privateFolder } from '../../config/private-folder.js';
import type { KnexClient } from '../../knex/internals.js';
import type { Server } from '../backend.js';
import type { Mutex } from '../mutex.js';
import type { Connection } from './driver.js';
import { fileMutex, LOCK_SUFFIX } from './mutex.js';

const EXTENSION = '.sqlite3';
/** An empty file with this suffix, beside a database, marks it as a finished template. */
const SEAL_SUFFIX = '.sealed';
/** The seal goes first, so that a database which is partly removed is no template. */
const FILE_SUFFIXES = [SEAL_SUFFIX, '-journal', '-wal', '-shm', LOCK_SUFFIX, ''];
/** The most pages that a backup can be asked to copy in one step. */
const ALL_PAGES = 0x7fffffff;

/** SQLite's "server" is a private folder among the temporary files. */
export function openServer(client: KnexClient, settings: ConnectionSettings): Server {
  const folder = privateFolder();
  const fileOf = (name: string): string => path.join(folder, name + EXTENSION);
  let mutex: Mutex | undefined;
  return {
    settingsFor: (name) => ({ ...settings, filename: fileOf(name) }),
    urlFor: (name) => sqliteUrl(fileOf(name)),
    async list() {
      const files = await fs.promises.readdir(folder);
      return files.filter((file) => file.endsWith(EXTENSION)).map((file) => path.basename(file, EXTENSION));
    },
    create: (name) => fs.promises.writeFile(fileOf(name), '', { flag: 'wx' }),
    async drop(name) {
      for (const suffix of FILE_SUFFIXES) await fs.promises.rm(fileOf(name) + suffix, { force: true });
    },
    tryLock() {
      mutex ??= fileMutex(client, path.join(folder, 'templates.lock'));
      return mutex.tryAcquire();
    },
    seal: (name) => fs.promises.writeFile(fileOf(name) + SEAL_SUFFIX, ''),
    isSealed: (name) => Promise.resolve(fs.existsSync(fileOf(name) + SEAL_SUFFIX) && fs.existsSync(fileOf(name))),
    copy: (template, name) => fs.promises.copyFile(fileOf(template), fileOf(name)),
    close: async () => mutex?.close(),
  };
}

/**
 * Overwrites a database with the template beside it. The backup API writes through SQLite's own locks, so other
 * connections to the database stay valid.
 */
export async function restore(db: Connection, template: string): Promise<void> {
  const Driver = db.constructor as typeof BetterSqlite;
  const templateFile = path.join(path.dirname(db.name), template + EXTENSION);
  const source = new Driver(templateFile, { readonly: true, fileMustExist: true });
  try {
    await source.backup(db.name, { progress: () => ALL_PAGES });
  } finally {
    source.close();
  }
}
