// The settings that our statements need. All are local, so nothing outlives the transaction on a pooler's connection.
import type { TransactionMode } from '../session.js';
import { firstRow, literal, query, type Connection } from './driver.js';

/** What the spelling of values depends on. */
const VALUE_SETTINGS = {
  timezone: 'UTC',
  datestyle: 'ISO, YMD',
  intervalstyle: 'iso_8601',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

/** Servers before version 17 have no such setting. */
const NO_TRANSACTION_TIMEOUT = `case when pg_catalog.current_setting('transaction_timeout', true) is not null
  then pg_catalog.set_config('transaction_timeout', '0', true) end`;

/** A select list that makes these settings. */
function setConfigCalls(settings: Record<string, string>): string {
  const calls = Object.entries(settings).map(
    ([name, value]) => `pg_catalog.set_config('${name}', ${literal(value)}, true)`,
  );
  return calls.join();
}

/** The statements that open a transaction of our own. */
export function beginning(mode: TransactionMode): string {
  const isolation = mode === 'read' ? 'repeatable read read only' : 'read committed';
  const settings: Record<string, string> = { ...VALUE_SETTINGS, idle_in_transaction_session_timeout: '0' };
  // As under pg_dump, reading a large table may take any time.
  if (mode === 'read') settings.statement_timeout = '0';
  return `begin isolation level ${isolation}; select ${setConfigCalls(settings)}, ${NO_TRANSACTION_TIMEOUT}`;
}

/** Runs `work` inside someone else's transaction, and then puts that transaction's settings back. */
export async function withValueSettings<Result>(db: Connection, work: () => Promise<Result>): Promise<Result> {
  const names = Object.keys(VALUE_SETTINGS);
  // A select list is worked out from left to right, so this reads each setting before it sets it.
  const reads = names.map((name) => `current_setting('${name}')`).join();
  const values = await firstRow(db, `select ${reads}, ${setConfigCalls(VALUE_SETTINGS)}`);
  const previous = Object.fromEntries(names.map((name, i) => [name, String(values[i])]));
  try {
    return await work();
  } finally {
    // If this fails, so has the transaction, whose end puts the settings back.
    await query(db, `select ${setConfigCalls(previous)}`).catch(() => undefined);
  }
}
