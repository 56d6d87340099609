import type BetterSqlite from 'better-sqlite3';
import type { Connection } from './driver.js';
import type { Stored } from './values.js';

const MAX_STATEMENTS = 500;

/** A statement of many rows is kept within both of these. */
const MAX_ROWS = 500;
const MAX_PARAMETERS = 8000;

/** How many rows one statement takes, if each binds this many parameters. */
export const rowsPerStatement = (parameters: number): number =>
  Math.min(MAX_ROWS, Math.floor(MAX_PARAMETERS / parameters));

/** The list after VALUES, of `rows` rows with `width` placeholders each. */
export function placeholderRows(rows: number, width: number): string {
  const row = `(?${',?'.repeat(width - 1)})`;
  return row + `,${row}`.repeat(rows - 1);
}

/** A session's prepared statements, which give integers as bigints. */
export class StatementCache {
  private readonly statements = new Map<string, BetterSqlite.Statement>();

  constructor(readonly db: Connection) {}

  get(sql: string): BetterSqlite.Statement {
    const statement = this.statements.get(sql) ?? this.db.prepare(sql).safeIntegers();
    if (this.statements.size > MAX_STATEMENTS) this.statements.clear();
    this.statements.set(sql, statement);
    return statement;
  }

  /** The first value of a query's first row, or null if it has no rows. */
  scalar(sql: string): Stored {
    const row = this.get(sql).raw().get() as Stored[] | undefined;
    return row?.[0] ?? null;
  }
}
