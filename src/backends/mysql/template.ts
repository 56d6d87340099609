import { codeOf } from '../../errors/seed-error.js';
import { firstRow, portableString, quote, send, type Connection } from './driver.js';
import { ManifestReader, readStates, type Manifest, type StoredProgram, type TableEntry } from './manifest.js';

/** The table that marks a template as finished. It holds the manifest. */
export const SEAL = 'seed_sealed';

/** Under these, tables can be made and filled in any order, and an id of 0 stays 0. */
const COPY_SETTINGS = "set foreign_key_checks = 0, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'";

/** A column that SHOW CREATE TABLE may have changed: it has "?" for an emoji, mangles bytes, and rounds a float. */
const INEXACT_COLUMN = /^ {2}`.*` ((enum|set)\(.*\?|.* (DEFAULT|AS) .*[?\ufffd]|float.* DEFAULT '?-?[\d.]{7})/m;
/** The rest of a line from a comment or a check, where a "?" does no harm. */
const COMMENT_OR_CHECK = / (COMMENT '|CHECK \().*/g;
/** A line that defines a foreign key. The group is the definition. */
const FOREIGN_KEY = /^ {2}(CONSTRAINT `.*` FOREIGN KEY .*?),?$/gm;
/** A line that defines a column which a sequence fills. The groups are the column's name and its default. */
const SEQUENCE_DEFAULT = /^ {2}(`.*?`) .* DEFAULT (nextval\(.*?\))/gm;

const isSequence = ({ sql }: TableEntry): boolean => /\bSEQUENCE=1/.test(sql);
const isInnoDb = ({ sql }: TableEntry): boolean => /^\) ENGINE=InnoDB/m.test(sql);

/** Makes the database `name` a template. */
export async function seal(db: Connection, name: string): Promise<void> {
  await send(db, `use ${quote(name)}`);
  await send(db, COPY_SETTINGS);
  const manifest = await new ManifestReader(db, name).read();
  // A server may refuse a table with no primary key. A template counts as sealed once the row is there.
  await send(db, `create table ${SEAL} (id integer primary key, manifest longtext character set utf8mb4)`);
  await send(db, `insert into ${SEAL} values (1, ${portableString(JSON.stringify(manifest))})`);
}

async function manifestOf(db: Connection, template: string): Promise<Manifest> {
  const [json] = await firstRow(db, `select manifest from ${quote(template)}.${SEAL}`);
  return JSON.parse(json as string) as Manifest;
}

async function createPrograms(db: Connection, programs: StoredProgram[]): Promise<void> {
  for (const { sql, mode } of programs) {
    await send(db, `set sql_mode = ${portableString(mode)}`);
    await send(db, sql);
  }
}

async function copyRows(db: Connection, template: string, tables: TableEntry[]): Promise<void> {
  for (const { name, columns } of tables.filter((table) => table.columns)) {
    await send(db, `insert into ${quote(name)} (${columns}) select ${columns} from ${quote(template)}.${quote(name)}`);
  }
}

async function replaceRows(db: Connection, template: string, tables: TableEntry[]): Promise<void> {
  for (const { name } of tables) await send(db, `delete from ${quote(name)}`);
  await copyRows(db, template, tables);
}

/**
 * The statements that make a table. LIKE keeps an inexact column as it is. It drops foreign keys, though, and keeps
 * the template's own sequences, so `alter` puts those right.
 */
function statementsFor(template: string, { name, sql, counter }: TableEntry): { create: string; alter?: string } {
  if (!INEXACT_COLUMN.test(sql.replace(COMMENT_OR_CHECK, ''))) return { create: sql };
  const changes = [
    ...[...sql.matchAll(FOREIGN_KEY)].map(([, definition]) => `add ${definition}`),
    ...[...sql.matchAll(SEQUENCE_DEFAULT)].map(([, column, next]) => `alter ${column} set default ${next}`),
  ];
  if (counter) changes.push(`auto_increment = ${counter}`);
  return {
    create: `create table ${quote(name)} like ${quote(template)}.${quote(name)}`,
    alter: changes.length > 0 ? `alter table ${quote(name)} ${changes.join()}` : undefined,
  };
}

/**
 * Shares statements among connections, and gives those that must be run again in turn: MySQL locks both ends of a
 * foreign key, so two statements at once may deadlock.
 */
async function runInParallel(connections: Connection[], database: string, statements: string[]): Promise<string[]> {
  const waiting = [...statements];
  const deadlocked: string[] = [];
  const runOn = async (db: Connection): Promise<void> => {
    await send(db, `use ${quote(database)}`);
    await send(db, COPY_SETTINGS);
    for (let sql = waiting.pop(); sql; sql = waiting.pop()) {
      try {
        await send(db, sql);
      } catch (error) {
        if (codeOf(error) !== 'ER_LOCK_DEADLOCK') throw error;
        deadlocked.push(sql);
      }
    }
  };
  await Promise.all(connections.map(runOn));
  return deadlocked;
}

/** A view may stand on another, so one that fails is tried again after the rest, until all that are left have failed. */
async function createViews(db: Connection, views: string[]): Promise<void> {
  const waiting = [...views];
  let failuresInARow = 0;
  for (let view = waiting.shift(); view !== undefined; view = waiting.shift()) {
    try {
      await send(db, view);
      failuresInARow = 0;
    } catch (error) {
      if (failuresInARow >= waiting.length) throw error;
      failuresInARow++;
      waiting.push(view);
    }
  }
}

/** Fills the empty database `name`. Making a table mostly waits for the disk, so the `helpers` make some meanwhile. */
export async function copy(db: Connection, helpers: Connection[], template: string, name: string): Promise<void> {
  const { tables, routines, views } = await manifestOf(db, template);
  await send(db, `use ${quote(name)}`);
  for (const { sql } of tables.filter(isSequence)) await send(db, sql);
  const statements = tables.filter((table) => !isSequence(table)).map((table) => statementsFor(template, table));
  const creates = statements.map(({ create }) => create);
  const alters = statements.flatMap(({ alter }) => alter ?? []);
  const deadlocked = await runInParallel([db, ...helpers], name, creates);
  for (const sql of [...deadlocked, ...alters]) await send(db, sql);
  await copyRows(db, template, tables);
  await createPrograms(db, [...routines, ...tables.flatMap(({ triggers }) => triggers)]);
  await send(db, COPY_SETTINGS);
  await createViews(db, views);
}

/** Puts the template's rows back into `changed`, with no trigger firing, and its counters back into `recounted`. */
async function resetTables(
  db: Connection,
  template: string,
  { changed, recounted }: { changed: TableEntry[]; recounted: TableEntry[] },
): Promise<void> {
  await send(db, COPY_SETTINGS);
  const triggers = changed.flatMap((table) => table.triggers);
  for (const { name } of triggers) await send(db, `drop trigger if exists ${quote(name)}`);
  // Under GTIDs, MySQL refuses a write to MyISAM in a transaction that has written to InnoDB.
  const withoutTransactions = changed.filter((table) => !isInnoDb(table));
  await replaceRows(db, template, withoutTransactions);
  await send(db, 'start transaction');
  await replaceRows(db, template, changed.filter(isInnoDb));
  await send(db, 'commit');
  for (const { name, counter } of recounted) {
    await send(db, `alter table ${quote(name)} auto_increment = ${counter ?? 1}`);
  }
  await createPrograms(db, triggers);
}

/** Gives a copy the template's rows and counters again. It refills only the tables that differ, since most tests touch few. */
export async function restore(db: Connection, template: string): Promise<void> {
  const manifest = await manifestOf(db, template);
  // A sequence is a table of one row, which an insert replaces.
  await copyRows(db, template, manifest.tables.filter(isSequence));
  const tables = manifest.tables.filter((table) => !isSequence(table));
  const names = tables.map(({ name }) => name);
  const states = await readStates(db, names);
  const changed = tables.filter(({ name, fingerprint }) => fingerprint !== states.get(name)?.fingerprint);
  const recounted = tables.filter(({ name, counter }) => counter !== states.get(name)?.counter);
  if (changed.length === 0 && recounted.length === 0) return;
  const [checks, mode] = await firstRow(db, 'select @@foreign_key_checks, @@sql_mode');
  try {
    await resetTables(db, template, { changed, recounted });
  } finally {
    await send(db, 'rollback');
    await send(db, `set foreign_key_checks = ${checks}, sql_mode = ${portableString(mode as string)}`);
  }
}
