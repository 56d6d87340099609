import type { OtherWriters } from '../backends/catalog.js';
import type { Session } from '../backends/session.js';
import type { Log } from '../errors/log.js';
import { listStores, type Stores } from './format.js';

const namesOf = (stores: Stores): string[] => listStores(stores).map(({ sql }) => sql);

/**
 * The SQL that closes the ledger to other roles. They can still run `status`, dumps and loads. They lose sight of
 * seed_rows too, since it has values from tables that they may not be allowed to read.
 */
function revokingSql(others: OtherWriters, stores: Stores): string {
  return `${others.revoke(namesOf(stores), 'writing')}; ${others.revoke([stores.rows.sql], 'all')}`;
}

/** Default privileges may have opened new tables to other roles. */
export async function closeToOtherWriters(session: Session, stores: Stores): Promise<void> {
  const others = await session.catalog.otherWriters(namesOf(stores));
  if (others) await session.execute(revokingSql(others, stores));
}

/** A grant on a ledger that exists may be deliberate, as for a second role that deploys, so it is only reported. */
export async function warnOfOtherWriters(session: Session, stores: Stores, log: Log): Promise<void> {
  const others = await session.catalog.otherWriters(namesOf(stores));
  if (!others) return;
  log.warn(
    `${others.roles.join(', ')} can write the seed_ tables, which hold SQL that this user runs. ` +
      `Unless that is meant, run: ${revokingSql(others, stores)}`,
  );
}
