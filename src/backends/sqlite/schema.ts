import { INT64 } from '../../values/numbers.js';
import type { ColumnType } from '../../values/types.js';
import { addUniqueKey, columnsNamed, emptyTable, type Schema, type Table } from '../schema.js';
import { groupBy } from '../../collections/group-by.js';
import { quote, select, type Connection } from './driver.js';
import { UNTYPED } from './values.js';

/** Virtual tables and their shadows are left out: their rows are an index of others, or not theirs to give. */
const TABLES = `select m.name, m.sql, l.wr from sqlite_master m join pragma_table_list l on l.name = m.name
  where m.type = 'table' and l.schema = 'main' and l.type = 'table' and m.name not like 'sqlite\\_%' escape '\\'`;

/** SQLite takes any name for a type. These are the names that knex, Django and people use, in SQLite's own order. */
function typeOf(declared: string, holdsJson: boolean): ColumnType {
  const name = declared.toLowerCase();
  const [size, scale] = /\((\d+)(?:\s*,\s*(\d+))?\)/.exec(name)?.slice(1).map(Number) ?? [];
  const isText = /char|clob|text/.test(name);
  if (holdsJson || /^jsonb?\b/.test(name)) return { kind: 'json', name, numericAffinity: !isText };
  if (/^(bool|bit$)/.test(name)) return { kind: 'boolean', name, specials: /^-?\d{1,15}$/ };
  if (/^(geometry|geography|(multi)?(point|linestring|polygon)|interval)/.test(name)) {
    return { kind: 'dynamic', name, numericAffinity: true };
  }
  if (name.includes('int')) return { kind: 'integer', name, ...INT64 };
  if (isText) return { kind: 'text', name, length: size, fixed: /^char(acter)?\s*\(/.test(name), lenient: true };
  if (/blob|binary|bytea/.test(name)) return { kind: 'binary', name };
  if (/real|floa|doub/.test(name)) return { kind: 'float', name, specials: /^-?Infinity$/ };
  if (/^(dec|numeric|money)/.test(name)) {
    return { kind: 'decimal', name, scale: scale || undefined, lenient: true, numericAffinity: true };
  }
  if (/^(datetime|timestamp)/.test(name)) return { kind: 'timestamp', name };
  if (name === 'date') return { kind: 'date', name };
  // SQLite compares these as text, so a key that was respelt would be another key.
  if (name === 'uuid') return { kind: 'text', name, length: 36, fixed: true, lenient: true };
  if (/^time\b/.test(name)) return { kind: 'time', name };
  return { kind: 'dynamic', name: name || UNTYPED, numericAffinity: name !== '' && name !== 'any' };
}

/** Virtual tables that hold rows which no other table has. */
export function unlistedTables(db: Connection): string[] {
  const sql = "select name, sql from sqlite_master where type = 'table' and sql like 'create virtual table%'";
  return select<{ name: string; sql: string }>(db, sql)
    .filter((table) => !/\bcontent\s*=|\busing\s+(fts\w+(vocab|aux)|dbstat)\b/i.test(table.sql))
    .map(({ name }) => name);
}

interface ColumnInfo {
  owner: string;
  sql: string;
  wr: number;
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}

function tableFrom(infos: [ColumnInfo, ...ColumnInfo[]]): Table {
  const [{ owner, sql, wr }] = infos;
  const keyed = infos.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  // Django declares a JSON field as text with this check.
  const json = [...sql.matchAll(/json_valid\(\s*["`[]?(.+?)["`\]]?\s*\)/gi)].map((match) => match[1]);
  const table = emptyTable(owner, quote(owner));
  table.swallowsConflicts = /\bon\s+conflict\s+(ignore|replace|rollback|fail)\b/i.test(sql);
  table.columns = infos.map((info) => {
    const autoIncrement = !wr && keyed.length === 1 && info.pk === 1 && info.type.toLowerCase() === 'integer';
    return {
      name: info.name,
      type: typeOf(info.type, json.includes(info.name)),
      nullable: !info.notnull && !info.pk,
      hasDefault: autoIncrement || info.dflt_value !== null,
      defaultSql: info.dflt_value ?? undefined,
      autoIncrement,
      generated: info.hidden > 1,
    };
  });
  table.primaryKey =
    columnsNamed(
      table,
      keyed.map(({ name }) => name),
    ) ?? [];
  return table;
}

export function readSchema(db: Connection): Schema {
  const columns = select<ColumnInfo>(
    db,
    `select t.name as owner, iif(c.cid = 0, t.sql, '') as sql, t.wr, c.*
     from (${TABLES}) t, pragma_table_xinfo(t.name) c order by t.name, c.cid`,
  );
  const tables = [...groupBy(columns, ({ owner }) => owner).values()].map(tableFrom);
  const byName = new Map(tables.map((table) => [table.name.toLowerCase(), table]));

  const indexed = select<{ owner: string; key: string; name: string | null; coll: string }>(
    db,
    `select t.name as owner, i.name as key, c.name, c.coll from (${TABLES}) t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
     where c.key and i."unique" and not i.partial order by i.name, c.seqno`,
  );
  for (const [key, parts] of groupBy(indexed, (part) => part.key)) {
    const table = byName.get(parts[0].owner.toLowerCase());
    if (table) {
      addUniqueKey(
        table,
        key,
        columnsNamed(
          table,
          parts.map(({ name }) => name),
        ),
      );
    }
  }

  const collated = indexed.filter(({ coll }) => coll !== 'BINARY');
  const links = select<{ owner: string; id: number; table: string; from: string; to: string | null }>(
    db,
    `select t.name as owner, f.* from (${TABLES}) t, pragma_foreign_key_list(t.name) f order by t.name, f.id desc, f.seq`,
  );
  for (const parts of groupBy(links, ({ owner, id }) => `${id} ${owner}`).values()) {
    const [child, table] = [parts[0].owner, parts[0].table].map((name) => byName.get(name.toLowerCase()));
    if (!child || !table) continue;
    const own = columnsNamed(
      child,
      parts.map(({ from }) => from),
    );
    const targets =
      parts[0].to === null
        ? table.primaryKey
        : columnsNamed(
            table,
            parts.map(({ to }) => to),
          );
    if (!own || own.length !== targets?.length) continue;
    // SQLite goes by the parent's collation in deciding which rows refer to it.
    for (const [i, column] of own.entries()) {
      column.collation = collated.find(({ owner, name }) => owner === table.name && name === targets[i]?.name)?.coll;
    }
    child.foreignKeys.push({ columns: own, table, targets });
    for (const [i, column] of own.entries()) {
      if (column.type.name === UNTYPED) column.type = { ...(targets[i]?.type ?? column.type), name: UNTYPED };
    }
  }

  for (const { name } of select<{ name: string }>(
    db,
    "select tbl_name as name from sqlite_master where type = 'trigger'",
  )) {
    const table = byName.get(name.toLowerCase());
    if (table) table.hasTriggers = true;
  }
  return new Map(tables.map((table) => [table.name, table]));
}
