// The settings that our statements need. All are local, so nothing outlives the transaction on a pooler's connection.
import { literal, query, type Connection } from './driver.js';

/** What the spelling of values depends on. */
const SPELLING = {
  timezone: 'UTC',
  datestyle: 'ISO, YMD',
  intervalstyle: 'iso_8601',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

/** Servers before version 17 have no such setting. */
const NO_DEADLINE = `case when pg_catalog.current_setting('transaction_timeout', true) is not null
  then pg_catalog.set_config('transaction_timeout', '0', true) end`;

/** A select list that makes these settings. */
const setting = (settings: object): string =>
  Object.entries(settings)
    .map(([name, value]) => `pg_catalog.set_config('${name}', ${literal(String(value))}, true)`)
    .join();

/** The statements that open a transaction of our own. */
export function beginning(mode: 'read' | 'write'): string {
  const isolation = mode === 'read' ? 'repeatable read read only' : 'read committed';
  // As under pg_dump, reading a large table may take any time.
  const limits = { idle_in_transaction_session_timeout: 0, ...(mode === 'read' && { statement_timeout: 0 }) };
  return `begin isolation level ${isolation}; select ${setting({ ...SPELLING, ...limits })}, ${NO_DEADLINE}`;
}

/** Runs `work` inside someone else's transaction, and then puts their settings back. */
export async function withOurSpelling<Result>(db: Connection, work: () => Promise<Result>): Promise<Result> {
  const names = Object.keys(SPELLING);
  // A select list is worked out from left to right, so this reads each setting before it sets it.
  const reads = names.map((name) => `current_setting('${name}')`).join();
  const [values = []] = await query(db, `select ${reads}, ${setting(SPELLING)}`);
  const theirs = Object.fromEntries(names.map((name, i) => [name, values[i]]));
  try {
    return await work();
  } finally {
    // If this fails, so has the transaction, whose end puts the settings back.
    await query(db, `select ${setting(theirs)}`).catch(() => undefined);
  }
}
