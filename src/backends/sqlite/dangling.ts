import { select, type Connection } from './driver.js';

/** How many rows of each table refer to a row that isn't there. */
export function danglingRows(db: Connection): Map<string, number> {
  const counts = new Map<string, number>();
  const children =
    "select distinct m.name from sqlite_master m, pragma_foreign_key_list(m.name) where m.type = 'table'";
  for (const { name } of select<{ name: string }>(db, children)) {
    try {
      const sql = 'select parent, count(*) as rows from pragma_foreign_key_check(?) group by parent';
      for (const { parent, rows } of select<{ parent: string; rows: number }>(db, sql, name)) {
        counts.set(`${name} to ${parent}`, rows);
      }
    } catch (error) {
      // A key whose target is not unique cannot be checked, and SQLite refuses every write that would need it.
      if (!/foreign key mismatch/.test((error as Error).message)) throw error;
    }
  }
  return counts;
}

/** Describes the dangling references that were not there `before`, if any. */
export function newlyDangling(db: Connection, before: Map<string, number>): string | undefined {
  const now = [...danglingRows(db)];
  const total = (counts: Iterable<[string, number]>): number => [...counts].reduce((sum, [, rows]) => sum + rows, 0);
  // A renamed table keeps its old faults under a new name.
  if (total(now) <= total(before)) return undefined;
  const grown = now.filter(([link, rows]) => rows > (before.get(link) ?? 0));
  return `it leaves references to missing rows: ${grown.map(([link, rows]) => `${rows} from ${link}`).join(', ')}`;
}
