import { createHash, randomBytes } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Knex } from 'knex';
import { codeOf, messageOf, SeedError } from '../errors/seed-error.js';
import type { Server } from './backend.js';
import { Database } from './database.js';

const DAY = 86_400_000;

/** The same for two processes only if they can see each other. Containers may share a host name. */
function machine(): string {
  let namespace = '';
  try {
    namespace = readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has them.
  }
  return createHash('sha256')
    .update(hostname() + namespace)
    .digest('hex')
    .slice(0, 8);
}

/** A throwaway database's name says who made it and when, so that another run can tell once it is abandoned. */
export function scratchName(): string {
  return `seed_tmp_${machine()}_${process.pid}_${Date.now().toString(36)}_${randomBytes(4).toString('hex')}`;
}

function isAbandoned(name: string): boolean {
  const [, host, pid, made = ''] = /^seed_tmp_([\da-f]{8})_(\d+)_([\da-z]+)_[\da-f]{8}$/.exec(name) ?? [];
  if (host !== machine()) return host !== undefined && Date.now() - parseInt(made, 36) > DAY;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Drops what crashed runs have left. Another run may be doing the same, so a failure is no matter. */
export async function dropAbandoned(server: Server): Promise<void> {
  for (const name of (await server.list()).filter(isAbandoned)) await server.drop(name).catch(() => undefined);
}

export async function withServer<Result>(beside: Database, work: (server: Server) => Promise<Result>): Promise<Result> {
  const server = await beside.server();
  return work(server).finally(() => server.close());
}

export function cannotCreate(error: unknown): never {
  throw new SeedError(`This needs a throwaway database, which could not be made: ${messageOf(error)}`, {
    cause: error,
  });
}

/** Runs `work` on a new, empty database on the same server, and drops it afterwards. */
export function withScratchDatabase<Result>(
  beside: Database,
  work: (scratch: Database) => Promise<Result>,
): Promise<Result> {
  return withServer(beside, async (server) => {
    const name = scratchName();
    await dropAbandoned(server);
    await server.create(name).catch(cannotCreate);
    let scratch: Database | undefined;
    try {
      scratch = await beside.sibling(server.settingsFor(name));
      return await work(scratch);
    } finally {
      await scratch?.close();
      await server.drop(name);
    }
  });
}

/** Runs `work` on an empty database that needs no server, with the name mappers of `like`. */
export async function withMemoryDatabase<Result>(
  like: Knex.Config,
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  const { wrapIdentifier, postProcessResponse } = like;
  const database = await Database.open({
    client: 'better-sqlite3',
    connection: { filename: ':memory:' },
    wrapIdentifier,
    postProcessResponse,
  });
  return work(database).finally(() => database.close());
}
