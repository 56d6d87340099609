import type { ColumnType } from '../../values/types.js';
import { addUniqueKey, columnsNamed, emptyTable, groupBy, type Schema } from '../schema.js';
import { query, quote, type Connection } from './driver.js';

const INTEGER_BITS: Record<string, bigint> = { tinyint: 8n, smallint: 16n, mediumint: 24n, int: 32n, bigint: 64n };
const ZERO_DATES = /^(0000-\d\d-\d\d|\d{4}-00-\d\d|\d{4}-\d\d-00)( 00:00:00)?$/;
const BASE_TABLES = `table_schema = database() and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`;

function choicesOf(name: string): string[] {
  const escapes: Record<string, string> = { n: '\n', r: '\r', 0: '\0' };
  return [...name.matchAll(/'((?:[^']|'')*)'/g)].map(([, choice = '']) =>
    choice.replace(/''|\\(.)/g, (_, escaped?: string) => (escaped === undefined ? "'" : (escapes[escaped] ?? escaped))),
  );
}

function typeOf(base: string, name: string, charset: string | null, length?: number): ColumnType {
  const [size, scale] =
    /\((\d+)(?:,(\d+))?\)/
      .exec(name)
      ?.slice(1)
      .map((digits?: string) => (digits === undefined ? undefined : +digits)) ?? [];
  const min = name.includes('unsigned') ? 0n : undefined;
  const bits = INTEGER_BITS[base];
  if (name === 'tinyint(1)') return { kind: 'boolean', name, specials: /^-?\d{1,3}$/ };
  if (bits) {
    return {
      kind: 'integer',
      name,
      min: min ?? -(2n ** (bits - 1n)),
      max: 2n ** (min === undefined ? bits - 1n : bits) - 1n,
    };
  }
  // The server would take 20 for 2020.
  if (base === 'year') return { kind: 'integer', name, min: 1901n, max: 2155n, specials: /^0$/ };
  if (base === 'decimal') return { kind: 'decimal', name, precision: size, scale, min };
  if (base === 'float' || base === 'double') {
    return { kind: 'float', name, single: base === 'float', precision: size, scale, min };
  }
  if (base === 'date') return { kind: 'date', name, specials: ZERO_DATES };
  if (base === 'datetime' || base === 'timestamp') {
    return { kind: 'timestamp', name, scale: size ?? 0, specials: ZERO_DATES };
  }
  if (base === 'time') return { kind: 'time', name, scale: size ?? 0, specials: /^-?[0-8]?\d\d:/ };
  if (base === 'enum' || base === 'set') return { kind: base, name, values: choicesOf(name) };
  if (base === 'bit') return { kind: 'bit', name, length: size, fixed: true };
  if (base === 'json' || base === 'uuid') return { kind: base, name };
  if (/binary|blob/.test(base)) return { kind: 'binary', name, length, fixed: base === 'binary' };
  if (/^geom|point|linestring|polygon/.test(base)) return { kind: 'geometry', name };
  if (!/char|text/.test(base)) return { kind: 'opaque', name };
  const forbidden = /^(utf8|utf8mb3|ucs2)$/.test(charset ?? '') ? /[\u{10000}-\u{10ffff}]/u : undefined;
  return { kind: 'text', name, length, fixed: base === 'char', forbidden };
}

export async function tableNames(db: Connection): Promise<string[]> {
  return (await query(db, `select table_name from information_schema.tables where ${BASE_TABLES}`)).map(
    ([name]) => name ?? '',
  );
}

/** MariaDB's JSON is text with a check. */
async function jsonChecks(db: Connection): Promise<Set<string>> {
  const sql =
    'select table_name, check_clause from information_schema.check_constraints where constraint_schema = database()';
  return new Set((await query(db, sql)).map(([table, clause]) => `${table} ${clause}`));
}

// Joins between these views are very slow, so each is read by itself.
export async function readSchema(db: Connection): Promise<Schema> {
  const isMariaDb = /mariadb/i.test((await query(db, 'select version()'))[0]?.[0] ?? '');
  const engines = await query(db, "select engine from information_schema.engines where transactions = 'YES'");
  const schema: Schema = new Map();
  const tables = await query(
    db,
    `select table_name, engine from information_schema.tables where ${BASE_TABLES} order by 1`,
  );
  for (const [name, engine] of tables) {
    const cannotRollBack = !engines.some(([transactional]) => transactional === engine);
    // A MERGE table only shows the rows of others.
    if (!name || /^mrg_/i.test(engine ?? '')) continue;
    schema.set(name, { ...emptyTable(name, quote(name)), cannotRollBack, forbidsSavepoints: engine === 'Aria' });
  }
  const tableOf = (name?: string | null): ReturnType<Schema['get']> => schema.get(name ?? '');

  const checks = isMariaDb ? await jsonChecks(db) : new Set();
  const columns = await query(
    db,
    `select table_name, column_name, data_type, column_type, is_nullable, column_default, extra, character_set_name,
       character_maximum_length, generation_expression from information_schema.columns where table_schema = database() order by ordinal_position`,
  );
  // MariaDB adds this column to each key of a versioned table. Among the present rows it is a constant.
  const rowEnds = new Set(columns.filter((row) => row.at(-1) === 'ROW END').map(([owner, name]) => `${owner} ${name}`));
  for (const [owner, column, base, declared, nullable, fallback, extra, charset, length] of columns) {
    const name = column ?? '';
    const isJson = checks.has(`${owner} json_valid(${quote(name)})`);
    const autoIncrement = extra?.includes('auto_increment') ?? false;
    tableOf(owner)?.columns.push({
      name,
      type: typeOf(
        isJson ? 'json' : (base ?? ''),
        isJson ? 'json' : (declared ?? ''),
        charset ?? null,
        length ? +length : undefined,
      ),
      nullable: nullable === 'YES',
      hasDefault: autoIncrement || fallback !== null,
      // MySQL lists a constant default bare, and escapes the quotes in an expression.
      defaultSql:
        (isMariaDb ? fallback : extra?.includes('DEFAULT_GENERATED') ? fallback?.replaceAll("\\'", "'") : null) ??
        undefined,
      autoIncrement,
      updatesItself: /on update/i.test(extra ?? ''),
      generated: /(VIRTUAL|STORED) GENERATED/.test(extra ?? ''),
    });
  }

  const indexed = await query(
    db,
    `select table_name, index_name, column_name from information_schema.statistics
     where table_schema = database() and non_unique = 0 order by index_name <> 'PRIMARY', index_name, seq_in_index`,
  );
  for (const parts of groupBy(indexed, ([owner, key]) => JSON.stringify([owner, key])).values()) {
    const [[owner, key]] = parts;
    const table = tableOf(owner);
    const keyColumns =
      table &&
      columnsNamed(
        table,
        parts.map((part) => part[2]).filter((name) => !rowEnds.has(`${owner} ${name}`)),
      );
    if (table && key === 'PRIMARY') table.primaryKey = keyColumns ?? [];
    else if (table) addUniqueKey(table, key ?? '', keyColumns);
  }

  const links = await query(
    db,
    `select table_name, constraint_name, referenced_table_name, column_name, referenced_column_name
     from information_schema.key_column_usage where table_schema = database() and referenced_table_schema = database()
     order by constraint_name, ordinal_position`,
  );
  for (const parts of groupBy(links, ([owner, key]) => JSON.stringify([owner, key])).values()) {
    const [child, table] = [tableOf(parts[0][0]), tableOf(parts[0][2])];
    const own =
      child &&
      columnsNamed(
        child,
        parts.map((part) => part[3]),
      );
    const targets =
      table &&
      columnsNamed(
        table,
        parts.map((part) => part[4]),
      );
    if (own && targets) child.foreignKeys.push({ columns: own, table, targets });
  }

  for (const [owner] of await query(
    db,
    'select event_object_table from information_schema.triggers where trigger_schema = database()',
  )) {
    const table = tableOf(owner);
    if (table) table.hasTriggers = true;
  }
  return schema;
}
