import { randomBytes } from 'node:crypto';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { Database } from './database.js';

/** Runs `work` on a new, empty database on the same server, and drops it afterwards. */
export async function withScratchDatabase<Result>(
  beside: Database,
  work: (scratch: Database) => Promise<Result>,
): Promise<Result> {
  const server = await beside.server();
  const name = `seed_scratch_${randomBytes(6).toString('hex')}`;
  let scratch: Database | undefined;
  try {
    await server.create(name).catch((error: unknown) => {
      throw new SeedError(`This needs a throwaway database, which could not be made: ${messageOf(error)}`, {
        cause: error,
      });
    });
    try {
      scratch = await beside.sibling(server.settingsFor(name));
      return await work(scratch);
    } finally {
      await scratch?.close();
      await server.drop(name);
    }
  } finally {
    await server.close();
  }
}
