import type { Lookup } from '../reader.js';
import { query, type Connection } from './driver.js';
import { joinConditions, only, Parameters } from './rows.js';

/** The id of the transaction that wrote the row `t`, in full. `xmin` has only its lower half. */
const WRITER = '(pg_current_xact_id()::text::bigint - age(t.xmin))::text::xid8';

/** Only an id between ours and the snapshot's end need be looked up. A row with a later one can only be ours. */
const IS_COMMITTED = `case when age(t.xmin) > 0 then true
  when ${WRITER} >= pg_snapshot_xmax(pg_current_snapshot()) then false
  else pg_xact_status(${WRITER}) = 'committed' end`;

/** For each key, whether its row was last written by a transaction that has committed, and so not by the open one. */
export async function findCommitted(db: Connection, { table, by, keys }: Lookup): Promise<boolean[]> {
  // `age` counts from this transaction's id only if it has one by the first call.
  await query(db, 'select pg_current_xact_id()');
  const parameters = new Parameters();
  const sql = `select v.place from ${parameters.relation(by, keys)}
    join ${only(table)} t on ${joinConditions(by).join(' and ')} where ${IS_COMMITTED}`;
  const places = new Set((await query(db, sql, parameters.values)).map(([place]) => Number(place)));
  return keys.map((_, i) => places.has(i + 1));
}
