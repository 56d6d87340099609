import { codeOf } from '../../errors/seed-error.js';
import { firstRow, isMariaDb, portableString, query, quote, send, type Connection } from './driver.js';

/** The table that marks a template as finished. It holds the manifest. */
export const SEAL = 'seed_sealed';

interface Stored {
  sql: string;
  /** The SQL mode that it was written under. */
  mode: string;
}

interface TableEntry {
  name: string;
  sql: string;
  /** Those that can be written, or nothing if it has no rows. */
  columns: string;
  fingerprint: string;
  counter: string | null;
  triggers: (Stored & { name: string })[];
}

/** MySQL cannot copy a database, so a template keeps the statements that make one like it. */
interface Manifest {
  tables: TableEntry[];
  routines: Stored[];
  views: string[];
}

const PLAIN = "set foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'";
const HERE = 'table_schema = database()';

/** Each table's checksum and counter. */
async function fingerprints(
  db: Connection,
  names: string[],
): Promise<{ fingerprint: string; counter: string | null }[]> {
  if (names.length === 0) return [];
  if (!(await isMariaDb(db))) await send(db, 'set information_schema_stats_expiry = 0').catch(() => undefined);
  const counters = new Map(
    (await query(db, `select table_name, auto_increment from information_schema.tables where ${HERE}`)) as [
      string,
      string | null,
    ][],
  );
  const sums = await query(db, `checksum table ${names.map(quote).join()}`);
  return names.map((name, i) => ({ fingerprint: String(sums[i]?.[1]), counter: counters.get(name) ?? null }));
}

export async function seal(db: Connection, name: string): Promise<void> {
  await send(db, `use ${quote(name)}`);
  await send(db, PLAIN);
  const shown = async (kind: string, object: string | null | undefined): Promise<(string | null)[]> =>
    (await query(db, `show create ${kind} ${quote(object ?? '')}`))[0] ?? [];
  // A trigger's text, a view's, or a default that draws on a sequence may name the database that it was made in.
  const unqualified = (sql: string | null | undefined): string => (sql ?? '').replaceAll(`${quote(name)}.`, '');
  const stored = async (kind: string, object: string | null | undefined): Promise<Stored> => {
    const [, mode, sql] = await shown(kind, object);
    return { mode: mode ?? '', sql: unqualified(sql) };
  };
  const listed = await query(db, `select table_name, table_type from information_schema.tables where ${HERE}`);
  const columns = await query(
    db,
    `select table_name, column_name from information_schema.columns where ${HERE} and extra not regexp '(VIRTUAL|STORED) GENERATED'`,
  );
  const triggers = await query(
    db,
    'select event_object_table, trigger_name from information_schema.triggers where trigger_schema = database() order by action_order',
  );
  const manifest: Manifest = { tables: [], routines: [], views: [] };
  const names = listed.filter(([, type]) => type !== 'VIEW').map(([table]) => table ?? '');
  for (const [i, state] of (await fingerprints(db, names)).entries()) {
    const table = names[i] as string;
    const hasRows = (await query(db, `select 1 from ${quote(table)} limit 1`)).length > 0;
    const own = columns.filter(([owner]) => hasRows && owner === table).map(([, column]) => quote(column ?? ''));
    const entry: TableEntry = {
      name: table,
      sql: unqualified((await shown('table', table))[1]),
      columns: own.join(),
      ...state,
      triggers: [],
    };
    for (const [, trigger] of triggers.filter(([owner]) => owner === table)) {
      entry.triggers.push({ name: trigger ?? '', ...(await stored('trigger', trigger)) });
    }
    manifest.tables.push(entry);
  }
  for (const [kind, routine] of await query(
    db,
    'select routine_type, routine_name from information_schema.routines where routine_schema = database()',
  )) {
    manifest.routines.push(await stored(kind ?? '', routine));
  }
  for (const [view] of listed.filter(([, type]) => type === 'VIEW')) {
    manifest.views.push(unqualified((await shown('view', view))[1]));
  }
  // A server may refuse a table with no primary key. A template counts as sealed once the row is there.
  await send(db, `create table ${SEAL} (id integer primary key, manifest longtext character set utf8mb4)`);
  await send(db, `insert into ${SEAL} values (1, ${portableString(JSON.stringify(manifest))})`);
}

async function manifestOf(db: Connection, template: string): Promise<Manifest> {
  return JSON.parse((await query(db, `select manifest from ${quote(template)}.${SEAL}`))[0]?.[0] ?? '') as Manifest;
}

async function create(db: Connection, objects: Stored[]): Promise<void> {
  for (const { sql, mode } of objects) {
    await send(db, `set sql_mode = ${portableString(mode)}`);
    await send(db, sql);
  }
}

async function fill(db: Connection, template: string, tables: TableEntry[]): Promise<void> {
  for (const { name, columns } of tables.filter((table) => table.columns)) {
    await send(db, `insert into ${quote(name)} (${columns}) select ${columns} from ${quote(template)}.${quote(name)}`);
  }
}

async function refill(db: Connection, template: string, tables: TableEntry[]): Promise<void> {
  for (const { name } of tables) await send(db, `delete from ${quote(name)}`);
  await fill(db, template, tables);
}

const isSequence = ({ sql }: TableEntry): boolean => /\bSEQUENCE=1/.test(sql);

/** A column that SHOW CREATE TABLE may have changed: it has "?" for an emoji, mangles bytes, and rounds a float. */
const INEXACT_COLUMN = /^ {2}`.*` ((enum|set)\(.*\?|.* (DEFAULT|AS) .*[?\ufffd]|float.* DEFAULT '?-?[\d.]{7})/m;

/** LIKE keeps such a column as it is. It drops foreign keys, though, and keeps the template's own sequences. */
function statementsFor(template: string, { name, sql, counter }: TableEntry): { create: string; alter?: string } {
  if (!INEXACT_COLUMN.test(sql.replace(/ (COMMENT '|CHECK \().*/g, ''))) return { create: sql };
  const foreignKeys = [...sql.matchAll(/^ {2}(CONSTRAINT `.*` FOREIGN KEY .*?),?$/gm)].map(([, key]) => `add ${key}`);
  const sequences = [...sql.matchAll(/^ {2}(`.*?`) .* DEFAULT (nextval\(.*?\))/gm)].map(
    ([, column, next]) => `alter ${column} set default ${next}`,
  );
  const changes = [...foreignKeys, ...sequences, ...(counter ? [`auto_increment = ${counter}`] : [])];
  return {
    create: `create table ${quote(name)} like ${quote(template)}.${quote(name)}`,
    alter: changes.length > 0 ? `alter table ${quote(name)} ${changes.join()}` : undefined,
  };
}

/** Fills the empty database `name`. Making a table mostly waits for the disk, so the `helpers` make some meanwhile. */
export async function copy(db: Connection, helpers: Connection[], template: string, name: string): Promise<void> {
  const { tables, routines, views } = await manifestOf(db, template);
  await send(db, `use ${quote(name)}`);
  for (const { sql } of tables.filter(isSequence)) await send(db, sql);
  const statements = tables.filter((table) => !isSequence(table)).map((table) => statementsFor(template, table));
  const waiting = statements.map((statement) => statement.create);
  // MySQL locks both ends of a foreign key, so two statements at once may deadlock. Those are run again, in turn.
  const deadlocked: string[] = [];
  await Promise.all(
    [db, ...helpers].map(async (connection) => {
      await send(connection, `use ${quote(name)}`);
      await send(connection, PLAIN);
      for (let sql = waiting.pop(); sql; sql = waiting.pop()) {
        try {
          await send(connection, sql);
        } catch (error) {
          if (codeOf(error) !== 'ER_LOCK_DEADLOCK') throw error;
          deadlocked.push(sql);
        }
      }
    }),
  );
  for (const sql of [...deadlocked, ...statements.flatMap(({ alter }) => alter ?? [])]) await send(db, sql);
  await fill(db, template, tables);
  await create(db, [...routines, ...tables.flatMap(({ triggers }) => triggers)]);
  await send(db, PLAIN);
  // A view may stand on another, so one that fails is tried again after the rest.
  for (let left = views, failures = 0; left.length > 0;) {
    const [view = '', ...rest] = left;
    [left, failures] = await send(db, view).then(
      () => [rest, 0] as const,
      (error: unknown) =>
        failures >= rest.length
          ? Promise.reject(error as Error)
          : ([[...rest, view], failures + 1] as [string[], number]),
    );
  }
}

/** Refills only the tables that differ, since most tests touch few. */
export async function restore(db: Connection, template: string): Promise<void> {
  const all = (await manifestOf(db, template)).tables;
  const tables = all.filter((table) => !isSequence(table));
  // A sequence is a table of one row, which an insert replaces.
  await fill(db, template, all.filter(isSequence));
  const now = await fingerprints(
    db,
    tables.map(({ name }) => name),
  );
  const changed = tables.filter(({ fingerprint }, i) => fingerprint !== now[i]?.fingerprint);
  const counted = tables.filter(({ counter }, i) => counter !== now[i]?.counter);
  if (changed.length + counted.length === 0) return;
  const [checks, mode] = await firstRow(db, 'select @@foreign_key_checks, @@sql_mode');
  try {
    await send(db, PLAIN);
    const triggers = changed.flatMap((table) => table.triggers);
    for (const { name } of triggers) await send(db, `drop trigger if exists ${quote(name)}`);
    // Under GTIDs, MySQL refuses a write to MyISAM in a transaction that has written to InnoDB.
    const transactional = changed.filter(({ sql }) => /^\) ENGINE=InnoDB/m.test(sql));
    await refill(
      db,
      template,
      changed.filter((table) => !transactional.includes(table)),
    );
    await send(db, 'start transaction');
    await refill(db, template, transactional);
    await send(db, 'commit');
    for (const { name, counter } of counted) {
      await send(db, `alter table ${quote(name)} auto_increment = ${counter ?? 1}`);
    }
    await create(db, triggers);
  } finally {
    await send(db, 'rollback');
    await send(db, `set foreign_key_checks = ${checks}, sql_mode = ${portableString(mode ?? '')}`);
  }
}
