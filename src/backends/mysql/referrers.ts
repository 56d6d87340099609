// Foreign keys from other databases on the server, which the schema doesn't show.
import { messageOf } from '../../errors/seed-error.js';
import type { Table } from '../schema.js';
import { StillReferred } from '../writer.js';
import { firstRow, portableString, query, quote, send, trySavepoint, type Connection } from './driver.js';
import { withoutForeignKeyChecks } from './settings.js';

/** The errors for deleting a row that is referred to. The second is for a user who may not be told by which table. */
const ROW_IS_REFERENCED = [1451, 1217];

const SAVEPOINT = 'seed_rehearsal';

/** Those of the tables to which another database has a foreign key, as far as this user can see. */
export async function referredFromOutside(db: Connection, tables: Table[]): Promise<Table[]> {
  if (tables.length === 0) return [];
  const rows = await query(
    db,
    `select referenced_table_name from information_schema.referential_constraints
     where unique_constraint_schema = database() and constraint_schema <> database()
       and referenced_table_name in (${tables.map(({ name }) => portableString(name)).join()})`,
  );
  const names = rows.flat();
  return tables.filter(({ name }) => names.includes(name));
}

/** Deletes some rows of a table, and can be run again after a rollback. */
export interface Deletion {
  table: Table;
  run(): Promise<void>;
}

/** Puts each table before those that it refers to, as far as cycles allow. */
function referrersFirst(deletions: Deletion[]): Deletion[] {
  const waiting = [...deletions];
  const isReferredTo = ({ table }: Deletion): boolean =>
    waiting.some((other) => other.table !== table && other.table.foreignKeys.some((key) => key.table === table));
  const ordered: Deletion[] = [];
  while (waiting.length > 0) {
    const free = waiting.findIndex((deletion) => !isReferredTo(deletion));
    ordered.push(...waiting.splice(free === -1 ? 0 : free, 1));
  }
  return ordered;
}

function isRowReferenced(error: unknown): boolean {
  const { errno } = error as { errno?: number };
  return errno !== undefined && ROW_IS_REFERENCED.includes(errno);
}

/**
 * The catalog hides the foreign keys of a database in which the user has no privilege, and deleting with the checks
 * off would break them. So the deletions are first tried with the checks on, and undone, along with any cascade.
 */
export async function rehearse(db: Connection, deletions: Deletion[]): Promise<void> {
  const [database] = await firstRow(db, 'select database()');
  // The server's message names the referring table as (`database`.`table`, ….
  const inThisDatabase = `(${quote(database as string)}.`;
  if (!(await trySavepoint(db, SAVEPOINT))) return;
  for (const deletion of referrersFirst(deletions.filter(({ table }) => !table.cannotRollBack))) {
    try {
      await deletion.run();
    } catch (error) {
      if (!isRowReferenced(error)) throw error;
      if (!messageOf(error).includes(inThisDatabase)) {
        await send(db, `rollback to savepoint ${SAVEPOINT}`);
        throw new StillReferred(deletion.table, { cause: error });
      }
      await withoutForeignKeyChecks(db, () => deletion.run());
    }
  }
  await send(db, `rollback to savepoint ${SAVEPOINT}`);
}
