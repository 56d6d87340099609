import type BetterSqlite from 'better-sqlite3';

export type Connection = BetterSqlite.Database;

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A query's rows as objects, with plain numbers whatever the connection's default for integers is. */
export function select<Row>(db: Connection, sql: string, ...parameters: unknown[]): Row[] {
  const statement = db.prepare(sql).safeIntegers(false);
  return statement.all(...parameters) as Row[];
}

/** The value of a pragma. */
export function pragma(db: Connection, name: string): string {
  return String(db.pragma(name, { simple: true }));
}

/** Runs synchronous work now, and gives its result or its error as a promise, as the other drivers would. */
export function promised<Result>(work: () => Result): Promise<Result> {
  return new Promise((resolve) => {
    resolve(work());
  });
}

/** The last id that each AUTOINCREMENT table has handed out, by the table's name. */
export function readCounters(db: Connection): Map<string, bigint> {
  // SQLite makes this table with the first table that needs it.
  const hasCounters = select(db, "select 1 from sqlite_master where name = 'sqlite_sequence'").length > 0;
  if (!hasCounters) return new Map();
  const rows = db.prepare('select name, seq from sqlite_sequence').raw().safeIntegers().all();
  return new Map(rows as [string, bigint][]);
}

/** Puts back the counters that have decreased or vanished since `before`, as they do in a table's rebuild or a `.dump`. */
export function restoreCounters(db: Connection, before: Map<string, bigint>): void {
  const now = readCounters(db);
  for (const [table, lastId] of before) {
    if ((now.get(table) ?? 0n) >= lastId) continue;
    db.prepare('delete from sqlite_sequence where name = ?').run(table);
    // The table may be gone, or may no longer have a counter.
    db.prepare(
      `insert into sqlite_sequence (name, seq) select name, ? from sqlite_master
       where type = 'table' and name = ? and sql like '%autoincrement%'`,
    ).run(lastId, table);
  }
}
