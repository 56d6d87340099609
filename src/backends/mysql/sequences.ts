// MariaDB's sequence objects. Unlike AUTO_INCREMENT, one doesn't follow the ids that are inserted.
import type { Column, Table } from '../schema.js';
import type { UnmovedSequence } from '../session.js';
import { firstRow, isMariaDb, query, quote, send, type Connection } from './driver.js';

/** A sequence, and a column that it fills. All three are quoted names. */
interface Feed {
  sequence: string;
  table: string;
  column: string;
}

const ACCESS_DENIED = [1142, 1143];

/** The catalog quotes the name as the session's settings say, and a backtick is right under all of them. */
const sequenceIn = (defaultSql: string | null | undefined): string | undefined =>
  /^nextval\(([^()]+)\)$/.exec(defaultSql ?? '')?.[1]?.replaceAll('"', '`');

function feedOf(table: Table, { name, type, defaultSql }: Column): Feed[] {
  const sequence = type.kind === 'integer' || type.kind === 'decimal' ? sequenceIn(defaultSql) : undefined;
  return sequence ? [{ sequence, table: table.sql, column: quote(name) }] : [];
}

const feedsOf = (tables: Table[]): Feed[] =>
  tables.flatMap((table) => table.columns.flatMap((column) => feedOf(table, column)));

/** Those whose column leads an index, where the highest value is cheap to find. */
async function readFeeds(db: Connection): Promise<Feed[]> {
  if (!(await isMariaDb(db))) return [];
  const rows = await query(
    db,
    `select table_name, column_name, column_default from information_schema.columns
     where table_schema = database() and column_default like 'nextval(%' and column_key <> ''
       and numeric_precision is not null`,
  );
  return rows.flatMap(([table, column, defaultSql]) => {
    const sequence = sequenceIn(defaultSql);
    return sequence && table && column ? [{ sequence, table: quote(table), column: quote(column) }] : [];
  });
}

/** SETVAL never moves a sequence backwards. */
async function raise(db: Connection, { sequence, table, column }: Feed, above?: bigint): Promise<UnmovedSequence[]> {
  const name = sequence.replaceAll('`', '');
  try {
    const [increment, first, last, cycles] = await firstRow(
      db,
      `select increment, cast(minimum_value as char), cast(maximum_value as char), cycle_option + 0 from ${sequence}`,
    );
    if (cycles === '1') return [{ name, reason: 'cycles' }];
    const isAscending = Number(increment) >= 0;
    const [furthest] = await firstRow(
      db,
      `select cast(floor(${isAscending ? 'max' : 'min'}(${column})) as char) from ${table}
       where ${column} between ${first} and ${last}`,
    );
    if (furthest) await send(db, `do setval(${sequence}, ${furthest})`);
    if (isAscending && above !== undefined && above <= BigInt(last ?? 0)) {
      await send(db, `do setval(${sequence}, ${above})`);
    }
    return [];
  } catch (error) {
    if (!ACCESS_DENIED.includes((error as { errno?: number }).errno ?? 0)) throw error;
    return [{ name, reason: 'privileges', grant: 'SELECT and INSERT' }];
  }
}

export async function raiseSequences(db: Connection, tables?: Table[]): Promise<UnmovedSequence[]> {
  const unmoved: UnmovedSequence[] = [];
  for (const feed of tables ? feedsOf(tables) : await readFeeds(db)) unmoved.push(...(await raise(db, feed)));
  return unmoved;
}

/** Also moves the column's sequence past `above`, which rows that are not written yet will use. */
export async function raiseSequenceOf(db: Connection, table: Table, column: Column, above?: bigint): Promise<void> {
  for (const feed of feedOf(table, column)) await raise(db, feed, above);
}

/** Restarts the sequences of this database that fill no other table. That commits. */
export async function restartSequences(db: Connection, tables: Table[]): Promise<void> {
  const emptied = feedsOf(tables);
  if (emptied.length === 0) return;
  const [database] = await firstRow(db, 'select database()');
  const others = (await readFeeds(db)).filter((feed) => !tables.some((table) => table.sql === feed.table));
  for (const sequence of new Set(emptied.map((feed) => feed.sequence))) {
    const isShared =
      !sequence.startsWith(`${quote(database ?? '')}.`) || others.some((feed) => feed.sequence === sequence);
    if (!isShared) await send(db, `alter sequence ${sequence} restart`);
  }
}
