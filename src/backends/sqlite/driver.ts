import type BetterSqlite from 'better-sqlite3';

export type Connection = BetterSqlite.Database;

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Rows with plain numbers, whatever the connection's default for integers is. */
export function select<Row>(db: Connection, sql: string, ...parameters: unknown[]): Row[] {
  return db
    .prepare(sql)
    .safeIntegers(false)
    .all(...parameters) as Row[];
}

export function pragma(db: Connection, name: string): string {
  return String(db.pragma(name, { simple: true }));
}

/** Gives synchronous work the shape of the other drivers'. */
export function promised<Result>(work: () => Result): Promise<Result> {
  return new Promise((resolve) => {
    resolve(work());
  });
}

export function sequences(db: Connection): Map<string, bigint> {
  if (select(db, "select 1 from sqlite_master where name = 'sqlite_sequence'").length === 0) return new Map();
  return new Map(db.prepare('select name, seq from sqlite_sequence').raw().safeIntegers().all() as [string, bigint][]);
}

/** Puts back counters that have dropped since `before`, as a table's rebuild or a `.dump` makes them. */
export function keepSequences(db: Connection, before: Map<string, bigint>): void {
  const now = sequences(db);
  for (const [name, last] of before) {
    if ((now.get(name) ?? 0n) >= last) continue;
    db.prepare('delete from sqlite_sequence where name = ?').run(name);
    db.prepare(
      `insert into sqlite_sequence (name, seq) select name, ? from sqlite_master
       where type = 'table' and name = ? and sql like '%autoincrement%'`,
    ).run(last, name);
  }
}
