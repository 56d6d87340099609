import type { ListedTable, Table } from '../schema.js';
import type { TableDialect } from '../statements/effects.js';
import { query, type Connection } from './driver.js';

/** Tables and partitions, without those of the system, of extensions, and in schemas that the user cannot enter. */
export const TABLES = `select c.oid, n.nspname as schema, c.relname as local, c.relkind = 'p' as partitioned,
    c.relispartition as partition, case when c.relispartition then pg_partition_root(c.oid)::oid else c.oid end as root,
    case when pg_table_is_visible(c.oid) then c.relname::text else n.nspname || '.' || c.relname end as name
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p') and n.nspname !~ '^pg_' and n.nspname <> 'information_schema'
    and has_schema_privilege(n.oid, 'usage')
    and not exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'e')`;

export async function listTables(db: Connection, localNames?: string[]): Promise<ListedTable[]> {
  if (localNames?.length === 0) return [];
  const all = `select name, local, schema, oid from (${TABLES}) t where not partition`;
  const rows = localNames ? await query(db, `${all} and local = any($1::name[])`, [localNames]) : await query(db, all);
  return (rows as [string, string, string, string][]).map(([name, localName, schema, id]) => ({
    name,
    localName,
    schema,
    id,
  }));
}

/** The highest last value among the sequences that the table's columns own and that this user may read. */
const LAST_COUNTED_ID = `select max(pg_sequence_last_value(s.seqrelid))
  from pg_depend d join pg_sequence s on s.seqrelid = d.objid
  where d.classid = 'pg_class'::regclass and d.refclassid = 'pg_class'::regclass and d.refobjid = $1::regclass
    and has_sequence_privilege(s.seqrelid, 'select, usage')`;

export const tableDialect: TableDialect = {
  foldsUnquotedNames: true,
  renameKeepsSchema: true,
  ignoresCase: () => Promise.resolve(false),

  async lastCountedId(db: Connection, table: Table) {
    const [row] = await query(db, LAST_COUNTED_ID, [table.sql]);
    return BigInt(row?.[0] ?? 0);
  },
};
