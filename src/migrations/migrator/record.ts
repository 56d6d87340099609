// What the ledger keeps of a `migrator`. In a project with none, these do nothing.
import { isDeepStrictEqual } from 'node:util';
import type { Run } from '../../run/run.js';
import { migratorHash } from './files.js';

/** Records that the migrator has run the files as they are now. */
export async function recordMigrator(run: Run): Promise<void> {
  const { config, ledger } = run;
  if (!config.settings.migrator) return;
  await recordCreationMarks(run);
  const hash = migratorHash(config);
  if (ledger.records.migratorFiles !== hash) await ledger.commit(() => ledger.setMigratorFiles(hash));
}

/** Must follow whatever may have made a table anew, so that the next run doesn't take that for a reset. */
export async function recordCreationMarks({ config, database, ledger, read }: Run): Promise<void> {
  if (!config.settings.migrator) return;
  const marks = await read(({ connection }) => database.backend.tables.creationMarks(connection));
  if (!isDeepStrictEqual(marks, ledger.records.creationMarks)) {
    await ledger.commit(() => ledger.setCreationMarks(marks));
  }
}
