// Serves knex's client `sqlite3` through better-sqlite3. A connection gets the methods that knex and pool hooks call on
// one of sqlite3's, and stores what that driver would store.
import type { StandIn } from '../../knex/internals.js';
import type { Connection } from './driver.js';
import { withShellQuoting } from './quoted-strings.js';
import { script } from './script.js';

type Callback = (this: unknown, error: unknown, result?: unknown) => void;
type Warn = (message: string) => void;

interface Outcome {
  rows: unknown[];
  /** What a callback finds in `this`. */
  context?: { lastID: number; changes: number };
}

const isInt32 = (number: number): boolean => number === (number | 0);

/** better-sqlite3 binds every number as a real, which a text column would store as "1.0". */
function bindable(value: unknown): unknown {
  if (value instanceof Date) return value.getTime();
  const number = typeof value === 'boolean' ? Number(value) : value;
  return typeof number === 'number' && isInt32(number) ? BigInt(number) : number;
}

/** sqlite3 runs the first of several statements, and ignores the rest. */
function firstStatement(sql: string, warn: Warn): string {
  if (!/;\s*\S/.test(sql)) return sql;
  const [first, second] = script.split(sql, '').filter((piece) => piece.kind === 'statement');
  if (!first || !second) return sql;
  warn(`As under knex, the client sqlite3 runs only the first statement of a query. It left out: ${second.head}`);
  return first.sql;
}

function execute(db: Connection, sql: string, parameters: unknown[]): Outcome {
  const statement = withShellQuoting(sql, (text) => db.prepare(text));
  const values = parameters.map(bindable);
  if (statement.reader) return { rows: statement.all(values) };
  const { lastInsertRowid, changes } = statement.run(values);
  return { rows: [], context: { lastID: Number(lastInsertRowid), changes } };
}

/** Calls back with the result or the error, as soon as the caller has returned. With no callback, an error is thrown. */
function callBack(callback: unknown, work: () => { result?: unknown; context?: unknown }): void {
  if (typeof callback !== 'function') {
    work();
    return;
  }
  try {
    const { result, context } = work();
    queueMicrotask(() => (callback as Callback).call(context, null, result));
  } catch (error) {
    queueMicrotask(() => (callback as Callback).call(undefined, error));
  }
}

function adapt(db: Connection, warn: Warn): void {
  /** A method that takes SQL, then parameters one by one or as a list, and then perhaps a callback. */
  const queryMethod =
    (resultOf: (rows: unknown[]) => unknown) =>
    (sql: string, ...rest: unknown[]): Connection => {
      const callback = typeof rest.at(-1) === 'function' ? rest.pop() : undefined;
      const parameters = rest.flat().filter((value) => value !== undefined);
      callBack(callback, () => {
        const { rows, context } = execute(db, firstStatement(sql, warn), parameters);
        return { result: resultOf(rows), context };
      });
      return db;
    };

  /** A method of better-sqlite3's, which then takes a callback too. */
  const withCallback =
    (method: (text: string) => unknown) =>
    (text: string, callback?: unknown): Connection => {
      callBack(callback, () => ({ context: method.call(db, text) }));
      return db;
    };

  Object.assign(db, {
    run: queryMethod(() => undefined),
    get: queryMethod(([row]) => row),
    all: queryMethod((rows) => rows),
    exec: withCallback(db.exec.bind(db)),
    loadExtension: withCallback(db.loadExtension.bind(db)),
    // Statements here always run one at a time.
    serialize: (work?: () => void) => work?.(),
    configure(option: string, value: unknown) {
      if (option === 'busyTimeout') db.pragma(`busy_timeout = ${Number(value)}`);
    },
  });
  // better-sqlite3 turns them on, where SQLite and sqlite3 leave that to the pool's hook.
  db.pragma('foreign_keys = off');
}

export const sqlite3StandIn: StandIn = { base: 'better-sqlite3', adapt, hasOwnQueryMethods: true };
