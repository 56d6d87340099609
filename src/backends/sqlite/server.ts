import { mkdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import type { Knex } from 'knex';
import type { Server } from '../backend.js';
import { settingsOf } from '../connections.js';

/** SQLite's "server" is a private folder among the temporary files. */
export async function openServer(client: Knex.Client): Promise<Server> {
  const folder = path.join(tmpdir(), `postmigrate-${process.getuid?.() ?? userInfo().username}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const fileOf = (name: string): string => path.join(folder, `${name}.sqlite3`);
  return {
    settingsFor: (name) => ({ ...settingsOf(client), filename: fileOf(name) }),
    create: (name) => writeFile(fileOf(name), '', { flag: 'wx' }),
    async drop(name) {
      for (const suffix of ['-journal', '-wal', '-shm', '.seed-lock', ''])
        await rm(fileOf(name) + suffix, { force: true });
    },
    close: () => Promise.resolve(),
  };
}
