import { messageOf } from '../../errors/seed-error.js';
import type { Table } from '../schema.js';
import { StillReferred } from '../session.js';
import { portableString, query, quote, send, trySavepoint, type Connection } from './driver.js';

/** The second is what a user gets who may not be told which table refers to the row. */
const IS_REFERRED_TO = [1451, 1217];

/** Those of the tables to which another database has a foreign key, as far as this user can see. */
export async function referredFromOutside(db: Connection, tables: Table[]): Promise<Table[]> {
  if (tables.length === 0) return [];
  const rows = await query(
    db,
    `select referenced_table_name from information_schema.referential_constraints
     where unique_constraint_schema = database() and constraint_schema <> database()
       and referenced_table_name in (${tables.map(({ name }) => portableString(name)).join()})`,
  );
  return tables.filter(({ name }) => rows.some(([other]) => other === name));
}

export interface Deletion {
  table: Table;
  run(): Promise<void>;
}

/**
 * The catalog hides the foreign keys of a database in which the user has no privilege, and deleting with the checks
 * off would break them. So the deletions are first tried with the checks on, and undone, along with any cascade.
 */
export async function rehearse(
  db: Connection,
  deletions: Deletion[],
  unchecked: (work: () => Promise<void>) => Promise<void>,
): Promise<void> {
  const here = `(${quote((await query(db, 'select database()'))[0]?.[0] ?? '')}.`;
  const isReferredTo = ({ table }: Deletion, by: Deletion[]): boolean =>
    by.some((other) => other.table !== table && other.table.foreignKeys.some((key) => key.table === table));
  const waiting = deletions.filter(({ table }) => !table.cannotRollBack);
  if (!(await trySavepoint(db, 'seed_rehearsal'))) return;
  while (waiting.length > 0) {
    const at = waiting.findIndex((deletion) => !isReferredTo(deletion, waiting));
    const [next] = waiting.splice(Math.max(0, at), 1) as [Deletion];
    try {
      await next.run();
    } catch (error) {
      if (!IS_REFERRED_TO.includes((error as { errno?: number }).errno ?? 0)) throw error;
      if (messageOf(error).includes(here)) await unchecked(() => next.run());
      else {
        await send(db, 'rollback to savepoint seed_rehearsal');
        throw new StillReferred(next.table, { cause: error });
      }
    }
  }
  await send(db, 'rollback to savepoint seed_rehearsal');
}
