import type { ColumnType } from '../../values/types.js';
import { addUniqueKey, columnsNamed, emptyTable, type Schema, type Table } from '../schema.js';
import { evaluateDefaults } from './defaults.js';
import { catalog, query, quote, type Connection } from './driver.js';
import { TABLES } from './tables.js';
import { forbidsNull, typeOf, type TypeEntry } from './types.js';

/** A default that is a sequence's next value and no more, but for a cast. Its group is the sequence's name. */
export const NEXTVAL = /^\(?nextval\(+'((?:[^']|'')*)'(?:::text\))?(?:::regclass)?\)(?:\)::\w+)?$/;

/** The default of the type `y`. A domain that has none of its own has a copy of its base's. */
export const DOMAIN_DEFAULT = 'pg_get_expr(y.typdefaultbin, 0)';

const namesOf = (table: string, numbers: string): string =>
  `array(select a.attname from unnest(${numbers}) with ordinality u(number, place)
     left join pg_attribute a on a.attrelid = ${table} and a.attnum = u.number order by u.place)`;

/** The server's major version, which says what its catalog has. */
const VERSION = "select current_setting('server_version_num')::integer / 10000";

/** The bits of pg_trigger.tgtype that mean FOR EACH ROW, BEFORE and INSERT. */
const BEFORE_INSERT = 0b111;

interface TableEntry {
  oid: string;
  schema: string;
  local: string;
  name: string;
  partitioned: boolean;
  triggers: boolean;
  guarded: boolean;
  hides: boolean;
  parents: string[];
  insertTriggers: string[];
}

interface ColumnEntry {
  owner: string;
  name: string;
  type: string;
  modifier: number;
  dimensions: number;
  required: boolean;
  identity: boolean;
  generated: boolean;
  fallback: string | null;
  functions: string | null;
}

async function readColumns(db: Connection, tables: Map<string, Table>): Promise<void> {
  const columns = await catalog<ColumnEntry>(
    db,
    `select a.attrelid as owner, a.attname as name, a.atttypid as type, a.atttypmod as modifier, a.attnotnull as required,
       a.attndims as dimensions,
       a.attidentity <> '' as identity, a.attgenerated <> '' as generated,
       case when a.attidentity <> '' then format('nextval(%L)', pg_get_serial_sequence(t.oid::regclass::text, a.attname))
         else coalesce(pg_get_expr(d.adbin, d.adrelid), ${DOMAIN_DEFAULT}) end as fallback,
       calls.functions
     from (${TABLES}) t join pg_attribute a on a.attrelid = t.oid join pg_type y on y.oid = a.atttypid
     left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
     left join (select objid, string_agg(pg_get_functiondef(refobjid), ' ') as functions from pg_depend
       where classid = 'pg_attrdef'::regclass and refclassid = 'pg_proc'::regclass group by objid) calls on calls.objid = d.oid
     where a.attnum > 0 and not a.attisdropped and not t.partition order by a.attrelid, a.attnum`,
  );
  const used = [...new Set(columns.map(({ type }) => Number(type)))];
  const entries = await catalog<TypeEntry>(
    db,
    `with recursive used(oid) as (
       select unnest('{${used.join()}}'::oid[])
       union select unnest(array[t.typbasetype, t.typelem]) from pg_type t join used using (oid))
     select t.oid, t.typname as name, format_type(t.oid, -1) as sql, nullif(t.typbasetype, 0) as base, t.typtypmod as modifier,
       case when t.typcategory = 'A' and t.typdelim = ',' and t.typname ~ '^_' then t.typelem end as element,
       t.typnotnull as required, t.typdefault is not null as "hasDefault",
       case when t.typname = 'money' then scale(0::money::numeric) end as scale,
       case when t.typtype = 'e' then array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder) end as labels
     from pg_type t join used using (oid)`,
  );
  const types = new Map(entries.map((entry) => [entry.oid, entry]));
  for (const { owner, name, type: oid, modifier, dimensions, required, generated, fallback, functions } of columns) {
    const { type, castTo }: { type: ColumnType; castTo: string } = typeOf(types, oid, modifier);
    tables.get(owner)?.columns.push({
      name,
      type: dimensions > 1 ? { ...type, dimensions } : type,
      castTo,
      nullable: !required && !forbidsNull(types, oid),
      hasDefault: fallback !== null || types.get(oid)?.hasDefault,
      defaultSql: fallback ?? undefined,
      defaultFunctions: functions ?? undefined,
      autoIncrement: type.kind === 'integer' && NEXTVAL.test(fallback ?? ''),
      generated,
    });
  }
}

async function readKeys(db: Connection, tables: Map<string, Table>): Promise<void> {
  const version = Number((await query(db, VERSION))[0]?.[0]);
  const indexes = await catalog<{
    owner: string;
    name: string;
    primary: boolean;
    nullsNotDistinct: boolean;
    columns: (string | null)[];
  }>(
    db,
    `select i.indrelid as owner, c.relname as name, i.indisprimary as primary,
       ${version >= 15 ? 'i.indnullsnotdistinct' : 'false'} as "nullsNotDistinct",
       ${namesOf('i.indrelid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')} as columns
     from (${TABLES}) t join pg_index i on i.indrelid = t.oid join pg_class c on c.oid = i.indexrelid
     where i.indisunique and i.indisvalid and i.indpred is null and not t.partition order by not i.indisprimary, c.relname`,
  );
  for (const { owner, name, primary, nullsNotDistinct, columns } of indexes) {
    const table = tables.get(owner);
    if (table && primary) table.primaryKey = columnsNamed(table, columns) ?? [];
    else if (table) {
      addUniqueKey(table, name, columnsNamed(table, columns), { nullsNotDistinct });
    }
  }

  const links = await catalog<{
    owner: string;
    partition: boolean;
    enforced: boolean;
    period: boolean;
    target: string;
    own: string[];
    theirs: string[];
    collations: (string | null)[];
  }>(
    db,
    `select t.root as owner, t.partition, ${version >= 18 ? 'k.conenforced as enforced, k.conperiod as period' : 'true as enforced, false as period'},
       coalesce(pg_partition_root(k.confrelid)::oid, k.confrelid) as target,
       ${namesOf('k.conrelid', 'k.conkey')} as own, ${namesOf('k.confrelid', 'k.confkey')} as theirs,
       array(select l.collnamespace::regnamespace || '.' || quote_ident(l.collname)
         from unnest(k.confkey) with ordinality u(number, place)
         join pg_attribute a on a.attrelid = k.confrelid and a.attnum = u.number
         left join pg_collation l on l.oid = a.attcollation order by u.place) as collations
     from (${TABLES}) t join pg_constraint k on k.conrelid = t.oid
     where k.contype = 'f' and k.conparentid = 0 order by k.conname`,
  );
  for (const { owner, partition, enforced, period, target, own, theirs, collations } of links) {
    const [child, table] = [tables.get(owner), tables.get(target)];
    const [columns, targets] = [child && columnsNamed(child, own), table && columnsNamed(table, theirs)];
    if (!child || !table || !columns || !targets) continue;
    for (const [i, column] of columns.entries()) column.collation = collations[i] ?? undefined;
    const keys = partition || !enforced ? (child.partialForeignKeys ??= []) : child.foreignKeys;
    keys.push({ columns, table, targets, period });
  }
}

export async function readSchema(db: Connection): Promise<Schema> {
  const entries = await catalog<TableEntry>(
    db,
    `with triggers as materialized (
       select coalesce(pg_partition_root(g.tgrelid)::oid, g.tgrelid) as owner, g.tgtype, p.prosrc
       from pg_trigger g join pg_proc p on p.oid = g.tgfoid where not g.tgisinternal)
     select t.*, t.oid in (select owner from triggers)
       or exists (select from pg_rewrite r where r.ev_class = t.oid) as triggers,
       array(select prosrc from triggers where owner = t.oid and tgtype & ${BEFORE_INSERT} = ${BEFORE_INSERT}) as "insertTriggers",
       (select relhasrules or relrowsecurity from pg_class where oid = t.oid) as guarded,
       row_security_active(t.oid) or not has_table_privilege(t.oid, 'select') as hides,
       array(select inhparent from pg_inherits where inhrelid = t.oid) as parents
     from (${TABLES}) t where not t.partition order by t.name`,
  );
  const tables = new Map<string, Table>(
    entries.map(({ oid, schema, local, name, partitioned, triggers, insertTriggers, guarded, hides }) => [
      oid,
      {
        ...emptyTable(name, `${quote(schema)}.${quote(local)}`),
        partitioned,
        offPath: name !== local,
        hasTriggers: triggers,
        insertTriggers,
        needsInsert: guarded,
        hidesRows: hides,
      },
    ]),
  );
  for (const { oid, parents } of entries) {
    (tables.get(oid) as Table).inherits = parents.flatMap((parent) => tables.get(parent)?.name ?? []);
  }
  await readColumns(db, tables);
  await readKeys(db, tables);
  await evaluateDefaults(db, [...tables.values()]);
  return new Map([...tables.values()].map((table) => [table.name, table]));
}
