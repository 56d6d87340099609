import type { Knex } from 'knex';
import { KnexClient } from '../../knex/internals.js';
import { inTransactions, wrapRuns, type MigratorWork } from '../migration.js';
import type { Session } from '../session.js';
import { pragma, type Connection } from './driver.js';
import { migrateInTransactions } from './migration.js';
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
export async function runScripts(knex: Knex, session: Session, source: string, work: MigratorWork): Promise<void> {
  const text = source.replace(COMMENT, '');
  if (CHECKS_OFF.test(text) || REBUILDS.test(text)) return migrateInTransactions(knex, session, work);
  const db = session.connection as Connection;
  const guard = ({ sql }: { sql: string }): void => {
    if (!/^\s*pragma/i.test(sql) || !CHECKS_OFF.test(sql) || pragma(db, 'foreign_keys') !== '1') return;
    throw new Error('foreign keys cannot be turned off inside a transaction. Write that PRAGMA in the script itself');
  };
  const safeWork = wrapRuns(work, (migrator, code) => migrator.run(withSafeRebuilds(knex, db, code)));
  const stopGuarding = KnexClient.of(knex).onQuery(guard);
  try {
    await inTransactions(knex, session, safeWork);
  } finally {
    stopGuarding();
  }
}
