import type { OtherWriters } from '../backends/catalog.js';
import type { Session } from '../backends/session.js';
import type { Log } from '../errors/log.js';
import { rowStore } from './format.js';
import { LEDGER_TABLES } from './names.js';

/**
 * The SQL that closes the ledger to other roles. They can still run `status`, dumps and loads. They lose sight of
 * seed_rows too, since it has values from tables that they may not be allowed to read.
 */
export function revokingSql(others: OtherWriters): string {
  return `${others.revoke(LEDGER_TABLES, 'writing')}; ${others.revoke([rowStore.name], 'all')}`;
}

/** A grant on a ledger that exists may be deliberate, as for a second role that deploys, so it is only reported. */
export async function warnOfOtherWriters(session: Session, log: Log): Promise<void> {
  const others = await session.catalog.otherWriters(LEDGER_TABLES);
  if (!others) return;
  log.warn(
    `${others.roles.join(', ')} can write the seed_ tables, which hold SQL that this user runs. ` +
      `Unless that is meant, run: ${revokingSql(others)}`,
  );
}
