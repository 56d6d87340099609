// Throwaway databases, made on the same server as the configured one.
import { createHash, randomBytes } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Knex } from 'knex';
import { codeOf, messageOf, SeedError } from '../errors/seed-error.js';
import type { Server } from './backend.js';
import { Database } from './database.js';
import { obstacleError } from './write-obstacle.js';

const DAY_MS = 86_400_000;

/** `seed_tmp_<machine>_<process id>_<time in base 36>_<random>` */
const SCRATCH_NAME = /^seed_tmp_([\da-f]{8})_(\d+)_([\da-z]+)_[\da-f]{8}$/;

function processNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has namespaces.
    return '';
  }
}

/** An id that two processes share only if they can see each other. Containers may share a host name. */
function machineId(): string {
  const identity = hostname() + processNamespace();
  return createHash('sha256').update(identity).digest('hex').slice(0, 8);
}

/** A throwaway database's name says who made it and when, so that another run can tell once it is abandoned. */
export function scratchName(): string {
  return `seed_tmp_${machineId()}_${process.pid}_${Date.now().toString(36)}_${randomBytes(4).toString('hex')}`;
}

function hasExited(processId: number): boolean {
  try {
    // Signal 0 only asks whether the process exists.
    process.kill(processId, 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

function isAbandoned(name: string): boolean {
  const [, machine, processId, createdAt] = SCRATCH_NAME.exec(name) ?? [];
  if (createdAt === undefined) return false;
  if (machine === machineId()) return hasExited(Number(processId));
  // Another machine's processes cannot be seen, so only age tells.
  return Date.now() - parseInt(createdAt, 36) > DAY_MS;
}

/** Drops the throwaway databases that crashed runs have left. */
export async function dropAbandoned(server: Server): Promise<void> {
  const names = await server.list();
  for (const name of names.filter(isAbandoned)) {
    // Another run may be dropping the same database, so a failure doesn't matter.
    await server.drop(name).catch(() => undefined);
  }
}

/** Connects to the server that holds `database`, for the length of `work`. It refuses one that must not be written to. */
export async function withServer<Result>(
  database: Database,
  work: (server: Server) => Promise<Result>,
): Promise<Result> {
  const server = await database.server();
  try {
    const obstacle = await server.findWriteObstacle?.();
    if (obstacle) throw obstacleError(`Cannot make a throwaway database beside ${database.description}`, obstacle);
    return await work(server);
  } finally {
    await server.close();
  }
}

/** The error to report when the server refuses to make a throwaway database. */
export async function cannotCreateError(server: Server, cause: unknown): Promise<SeedError> {
  // A failure to find the advice must not hide the cause.
  const grant = await server.grantFor?.(cause).catch(() => undefined);
  const advice = grant ? `\nTo allow it, have an administrator run: ${grant};` : '';
  const message = `This needs a throwaway database, which could not be made: ${messageOf(cause)}${advice}`;
  return new SeedError(message, { code: 'SEED_FAILED', cause });
}

/** Runs `work` on a new, empty database on the same server as `database`, and drops it afterwards. */
export function withScratchDatabase<Result>(
  database: Database,
  work: (scratch: Database) => Promise<Result>,
): Promise<Result> {
  return withServer(database, async (server) => {
    const name = scratchName();
    await dropAbandoned(server);
    await server.create(name).catch(async (error: unknown) => {
      throw await cannotCreateError(server, error);
    });
    let scratch: Database | undefined;
    try {
      scratch = await database.sibling(server.settingsFor(name));
      return await work(scratch);
    } finally {
      await scratch?.close();
      await server.drop(name);
    }
  });
}

/** Runs `work` on an empty database that needs no server. It maps names as the given knex configuration does. */
export async function withMemoryDatabase<Result>(
  { wrapIdentifier, postProcessResponse }: Knex.Config,
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  const database = await Database.open({
    client: 'better-sqlite3',
    connection: { filename: ':memory:' },
    wrapIdentifier,
    postProcessResponse,
  });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
