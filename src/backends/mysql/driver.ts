import type { Connection as DriverConnection, QueryOptions, ResultSetHeader } from 'mysql2';
import { codeOf } from '../../errors/seed-error.js';

export type Connection = DriverConnection;

export type Cell = string | number | Buffer | null;

export const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** Overrides whatever the application has told the driver about results and placeholders. */
export function queryOptions(db: Connection, sql: string): QueryOptions {
  const typeCast = typeof db.config.typeCast === 'function' ? (_: unknown, next: () => unknown) => next() : true;
  return { sql, rowsAsArray: true, nestTables: false, namedPlaceholders: false, supportBigNumbers: true, typeCast };
}

export function send<Result = ResultSetHeader>(
  db: Connection,
  sql: string,
  more?: Partial<QueryOptions>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    // The driver runs its placeholder logic, or the application's own, on the text as soon as it is asked.
    const { queryFormat } = db.config;
    db.config.queryFormat = (text: string) => text;
    try {
      db.query({ ...queryOptions(db, sql), ...more }, (error, result) => {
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
  return (await send<Cell[][]>(db, sql)).map((row) => row.map((cell) => (cell === null ? null : String(cell))));
}

/** The first row of a query's result, or an empty list if the result has no rows. */
export async function firstRow(db: Connection, sql: string): Promise<(string | null)[]> {
  const rows = await query(db, sql);
  return rows[0] ?? [];
}

/** False if the transaction has used an engine that allows none. */
export function trySavepoint(db: Connection, name: string): Promise<boolean> {
  return send(db, `savepoint ${name}`).then(
    () => true,
    (error: unknown) => {
      if (codeOf(error) === 'ER_CHECK_NOT_IMPLEMENTED') return false;
      throw error;
    },
  );
}

/** Sets how the driver turns the next queries into bytes. */
export function encodeQueriesAs(db: Connection, encoding: 'utf8' | 'bytes'): void {
  db.config.charsetNumber = encoding === 'bytes' ? 63 : 224;
}

/** Text as a literal that means the same under every SQL mode and connection character set. */
export function portableString(text: string): string {
  return /[^ -[\]-~]/.test(text)
    ? `_utf8mb4 X'${Buffer.from(text).toString('hex')}'`
    : `'${text.replaceAll("'", "''")}'`;
}

const ESCAPED: Record<string, string> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/** The text that stands between a literal's quotes, without its escapes. */
export function unescaped(text: string): string {
  return text.replace(/''|\\([^])/g, (_, char?: string) => (char === undefined ? "'" : (ESCAPED[char] ?? char)));
}

const mariaDbConnections = new WeakMap<Connection, boolean>();

export async function isMariaDb(db: Connection): Promise<boolean> {
  const answer = mariaDbConnections.get(db) ?? /mariadb/i.test((await query(db, 'select version()'))[0]?.[0] ?? '');
  mariaDbConnections.set(db, answer);
  return answer;
}

type ListedSession = Record<'id' | 'user' | 'host' | 'database', string | null | undefined>;

/** MySQL's information_schema.processlist fails whenever any session's statement holds an emoji. SHOW doesn't. */
export async function listSessions(db: Connection): Promise<ListedSession[]> {
  return (await query(db, 'show processlist')).map(([id, user, host, database]) => ({ id, user, host, database }));
}
