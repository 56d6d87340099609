import type { Connection as DriverConnection, QueryOptions, ResultSetHeader } from 'mysql2';
import { codeOf } from '../../errors/seed-error.js';

export type Connection = DriverConnection;

/** One value of a result, as the driver gives it. */
export type Cell = string | number | Buffer | null;

export const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

const driverTypeCast = (_field: unknown, next: () => unknown): unknown => next();

/** Overrides whatever the application has told the driver about results and placeholders. */
export function queryOptions(db: Connection, sql: string): QueryOptions {
  // Only another function overrides an application's function.
  const typeCast = typeof db.config.typeCast === 'function' ? driverTypeCast : true;
  return { sql, rowsAsArray: true, nestTables: false, namedPlaceholders: false, supportBigNumbers: true, typeCast };
}

/** Sends a statement exactly as it is written, and gives the driver's result. */
export function send<Result = ResultSetHeader>(
  db: Connection,
  sql: string,
  options?: Partial<QueryOptions>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    // The driver runs its placeholder logic, or the application's own, on the text before `query` returns.
    const { queryFormat } = db.config;
    db.config.queryFormat = (text: string) => text;
    try {
      db.query({ ...queryOptions(db, sql), ...options }, (error, result) => {
        if (error) reject(error);
        else resolve(result as Result);
      });
    } finally {
      db.config.queryFormat = queryFormat;
    }
  });
}

/** A catalog query's rows, all as text. */
export async function query(db: Connection, sql: string): Promise<(string | null)[][]> {
  const rows = await send<Cell[][]>(db, sql);
  return rows.map((row) => row.map((cell) => (cell === null ? null : String(cell))));
}

/** The first row of a query's result, or an empty list if the result has no rows. */
export async function firstRow(db: Connection, sql: string): Promise<(string | null)[]> {
  const rows = await query(db, sql);
  return rows[0] ?? [];
}

/** The first value of a query's result, or null if the result has no rows. */
export async function firstValue(db: Connection, sql: string): Promise<string | null> {
  const [value = null] = await firstRow(db, sql);
  return value;
}

/** Makes a savepoint, or gives false if the transaction has used an engine that allows none. */
export async function trySavepoint(db: Connection, name: string): Promise<boolean> {
  try {
    await send(db, `savepoint ${name}`);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ER_CHECK_NOT_IMPLEMENTED') return false;
    throw error;
  }
}

/** The protocol's numbers for the collations `binary` and `utf8mb4_unicode_ci`. */
const CHARSET_NUMBERS = { bytes: 63, utf8: 224 };

/** Sets how the driver turns the next queries into bytes. */
export function encodeQueriesAs(db: Connection, encoding: 'utf8' | 'bytes'): void {
  db.config.charsetNumber = CHARSET_NUMBERS[encoding];
}

/** The protocol's flag FOUND_ROWS, which the driver sets unless the application has turned it off. */
const FOUND_ROWS = 2;

/** Whether an update's `affectedRows` includes the rows that had their new values already. */
export function countsUnchangedRows(db: Connection): boolean {
  const { clientFlags = 0 } = db.config as { clientFlags?: number };
  return (clientFlags & FOUND_ROWS) !== 0;
}

/** The protocol's flag MULTI_STATEMENTS, which an application may turn on. */
const MULTI_STATEMENTS = 0x10000;

/** Whether the server runs several statements that are sent as one text. */
export function takesSeveralStatements(db: Connection): boolean {
  const { clientFlags = 0 } = db.config as { clientFlags?: number };
  return (clientFlags & MULTI_STATEMENTS) !== 0;
}

/** A backslash, or anything but printable ASCII. */
const NOT_PORTABLE = /[^ -[\]-~]/;

/** Text as a literal that means the same under every SQL mode and connection character set. */
export function portableString(text: string): string {
  if (NOT_PORTABLE.test(text)) return `_utf8mb4 X'${Buffer.from(text).toString('hex')}'`;
  return `'${text.replaceAll("'", "''")}'`;
}

/** What a character means after a backslash. Any other stands for itself. */
const ESCAPE_MEANINGS: Record<string, string> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/** The text that stands between a literal's quotes, without its escapes. */
export function unescaped(text: string): string {
  return text.replace(/''|\\([^])/g, (_, char?: string) => {
    return char === undefined ? "'" : (ESCAPE_MEANINGS[char] ?? char);
  });
}

const versions = new WeakMap<Connection, string>();

/** Each connection is asked once. */
async function versionOf(db: Connection): Promise<string> {
  const version = versions.get(db) ?? String(await firstValue(db, 'select version()'));
  versions.set(db, version);
  return version;
}

/** Whether the server is MariaDB and not Oracle's MySQL. */
export const isMariaDb = async (db: Connection): Promise<boolean> => /mariadb/i.test(await versionOf(db));

export const isTiDb = async (db: Connection): Promise<boolean> => (await versionOf(db)).includes('-TiDB-');

type ListedSession = Record<'id' | 'user' | 'host' | 'database', string | null | undefined>;

/** The server's connections, as far as this user may see them. */
export async function listSessions(db: Connection): Promise<ListedSession[]> {
  // MySQL's information_schema.processlist fails whenever any session's statement holds an emoji. SHOW doesn't.
  const rows = await query(db, 'show processlist');
  return rows.map(([id, user, host, database]) => ({ id, user, host, database }));
}
