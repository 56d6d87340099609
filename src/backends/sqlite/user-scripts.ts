import type { Knex } from 'knex';
import type { MigrationRun } from '../backend.js';
import { inKnexTransaction } from '../migration.js';
import { pragma, type Connection } from './driver.js';
import { runMigration } from './migration.js';
import { withSafeRebuilds } from './rebuild.js';

/** The pragma that turns foreign keys off, in any of its spellings. */
const CHECKS_OFF = /pragma\s+foreign_keys\s*[=(]\s*['"]?(off|false|no|0)\b/i;
/** The calls for which knex rebuilds a table. */
const REBUILDS = /\.(alter|drop(Columns?|Foreign|Nullable|Primary|Timestamps)|setNullable)\(/;
/** A block comment at the start of a line, or a line comment after a space. */
const COMMENT = /^\s*\/\*[^]*?\*\/|(?<=^|\s)\/\/.*/gm;

/**
 * SQLite cannot turn foreign keys off inside a transaction. So scripts whose text shows that they need that have them
 * off from the start, as a migration does. One that asks only later is stopped, before its deletes can cascade.
 */
export function runScripts(run: MigrationRun, source: string): Promise<void> {
  const code = source.replace(COMMENT, '');
  if (CHECKS_OFF.test(code) || REBUILDS.test(code)) return runMigration(run);
  return run.session(async (session) => {
    const db = session.connection as Connection;
    const client = run.knex.client as Knex.Client;
    const guard = ({ sql }: { sql: string }): void => {
      if (!/^\s*pragma/i.test(sql) || !CHECKS_OFF.test(sql) || pragma(db, 'foreign_keys') !== '1') return;
      throw new Error('foreign keys cannot be turned off inside a transaction. Write that PRAGMA in the script itself');
    };
    client.on('query', guard);
    await inKnexTransaction(withSafeRebuilds(run, db), session).finally(() => client.off('query', guard));
  });
}
