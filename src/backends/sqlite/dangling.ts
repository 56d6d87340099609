// Where SQLite's foreign keys are off, nothing stops a statement from leaving references to missing rows. These
// functions count such references before and after, since a database may have had some all along.
import { messageOf } from '../../errors/seed-error.js';
import { select, type Connection } from './driver.js';

/** Counts of dangling references, by "child to parent". */
export type DanglingRows = Map<string, number>;

const TABLES_WITH_KEYS = "select name from sqlite_master where type = 'table' and sql like '%references%'";

export function tablesWithForeignKeys(db: Connection): string[] {
  return select<{ name: string }>(db, TABLES_WITH_KEYS).map(({ name }) => name);
}

/** How many rows of these tables refer to a row that isn't there. A name that no table has counts for nothing. */
export function danglingRows(db: Connection, tables = tablesWithForeignKeys(db)): DanglingRows {
  const counts: DanglingRows = new Map();
  for (const name of tables) {
    for (const { parent, rows } of checkTable(db, name)) counts.set(`${name} to ${parent}`, rows);
  }
  return counts;
}

function checkTable(db: Connection, name: string): { parent: string; rows: number }[] {
  try {
    return select(db, 'select parent, count(*) as rows from pragma_foreign_key_check(?) group by parent', name);
  } catch (error) {
    // A key whose target is not unique cannot be checked, and SQLite refuses every write that would need it.
    if (/foreign key mismatch|no such table/.test(messageOf(error))) return [];
    throw error;
  }
}

function total(counts: DanglingRows): number {
  return [...counts.values()].reduce((sum, rows) => sum + rows, 0);
}

/** Describes the dangling references in `tables` that were not there `before`, if any. */
export function newlyDangling(db: Connection, before: DanglingRows, tables?: string[]): string | undefined {
  const now = danglingRows(db, tables);
  // Totals are compared, since a renamed table keeps its old faults under a new name.
  if (total(now) <= total(before)) return undefined;
  const grown = [...now].filter(([link, rows]) => rows > (before.get(link) ?? 0));
  return `it leaves references to missing rows: ${grown.map(([link, rows]) => `${rows} from ${link}`).join(', ')}`;
}
