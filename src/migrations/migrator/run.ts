// Runs the command or the function of another tool that makes the schema.
import { withVariables } from '../../config/env-view.js';
import type { MigratorSettings } from '../../config/types.js';
import { hidePasswords } from '../../errors/secrets.js';
import { messageOf, SeedError } from '../../errors/seed-error.js';
import { discard } from '../../knex/internals.js';
import type { Context } from '../../models/context.js';
import { runInShell } from './shell.js';
import { migratorVariables } from './variables.js';

/** An error repeats the end of the output, since a quiet run has shown none of it. */
const LINES_IN_ERROR = 20;

async function runCommand({ config, database, log }: Context, command: string): Promise<void> {
  const stop = new AbortController();
  const stopListening = database.onStop(() => stop.abort());
  let lastLines: string[] = [];
  function onLine(line: string): void {
    // A spinner prints one line again and again.
    if (line === lastLines.at(-1)) return;
    log.info(`  ${hidePasswords(line)}`);
    lastLines = [...lastLines, line].slice(-LINES_IN_ERROR);
  }
  const status = await runInShell(command, { cwd: config.root, onLine, signal: stop.signal }).finally(stopListening);
  if (status === 0) return;
  const ending = typeof status === 'number' ? `exited with ${status}` : `was ended by ${status}`;
  throw new Error([`${command} ${ending}.`, ...lastLines.map((line) => `  ${line}`)].join('\n'));
}

export async function runMigrator(context: Context, migrator: MigratorSettings): Promise<void> {
  const { database, log } = context;
  const variables = migratorVariables(context);
  database.throwIfStopped();
  log.info(`Running ${'command' in migrator ? hidePasswords(migrator.command) : 'the migrator'}`);
  try {
    await withVariables(variables, () =>
      'command' in migrator ? runCommand(context, migrator.command) : migrator.run({ url: variables.DATABASE_URL }),
    );
  } catch (cause) {
    database.throwIfStopped();
    throw new SeedError(`The migrator failed: ${messageOf(cause)}`, { code: 'SEED_MIGRATION', cause });
  } finally {
    // The tool may have replaced the database, and a SQLite connection would go on writing to the file that is gone.
    for (const connection of database.client.idle) discard(connection);
  }
}
