import type { Table } from '../schema.js';
import type { UnmovedSequence } from '../session.js';
import { catalog, literal, query, type Connection } from './driver.js';
import { DOMAIN_DEFAULT, NEXTVAL } from './schema.js';
import { TABLES } from './tables.js';

/** A sequence, and a column that it fills. */
interface Feed {
  sequence: string;
  table: string;
  column: string;
  ascending: boolean;
  cycles: boolean;
  first: string;
  last: string;
  readable: boolean;
  writable: boolean;
}

/** An old default has its sequence's name as text, and so the catalog records no dependency on it. */
const SEQUENCE_BY_NAME = `(select case when cardinality(parts) = 1 or exists (
    select from pg_namespace where nspname = parts[1] and has_schema_privilege(oid, 'usage')) then to_regclass(drawn) end
  from replace(substring(fallback from ${literal(NEXTVAL.source)}), '''''', '''') drawn, parse_ident(drawn, false) parts)`;

/**
 * A column is filled by the sequence that its default, or its domain's, draws on. With no default, it is filled by the
 * one that it owns, as an identity is, or a key that a trigger sets.
 * With no tables given, this keeps to columns that lead an index, whose highest value is cheap to find.
 */
function readFeeds(db: Connection, tables?: Table[]): Promise<Feed[]> {
  const wanted = tables
    ? `t.name in (${tables.map(({ name }) => literal(name)).join()})`
    : 'exists (select from pg_index i where i.indrelid = t.oid and i.indkey[0] = a.attnum)';
  return catalog<Feed>(
    db,
    `with numbers as materialized (
       select t.oid as owner, a.attnum, a.attname, coalesce(pg_get_expr(f.adbin, f.adrelid), ${DOMAIN_DEFAULT}) as fallback,
         (case when f.oid is null then 'pg_type' else 'pg_attrdef' end)::regclass as catalog, coalesce(f.oid, y.oid) as definition
       from (${TABLES}) t join pg_attribute a on a.attrelid = t.oid join pg_type y on y.oid = a.atttypid
       left join pg_attrdef f on f.adrelid = a.attrelid and f.adnum = a.attnum
       where y.typcategory = 'N' and a.attnum > 0 and not t.partition and ${wanted}
         and has_column_privilege(t.oid, a.attnum, 'select')
     ), links as (
       select owner, attname, d.refobjid as sequence from numbers
       join pg_depend d on d.classid = catalog and d.objid = definition and d.refclassid = 'pg_class'::regclass
       where fallback ~ ${literal(NEXTVAL.source)}
       union select owner, attname, ${SEQUENCE_BY_NAME} from numbers
       where fallback ~ ${literal(NEXTVAL.source)} and fallback ~ '::text[)]'
       union select owner, attname, d.objid from numbers n
       join pg_depend d on d.refclassid = 'pg_class'::regclass and d.refobjid = n.owner and d.refobjsubid = n.attnum
       where d.classid = 'pg_class'::regclass and d.deptype in ('a', 'i') and fallback is null
     )
     select s.seqrelid::regclass::text as sequence, owner::regclass::text as table, quote_ident(attname) as column,
       s.seqincrement > 0 as ascending, s.seqcycle as cycles, s.seqmin::text as first, s.seqmax::text as last,
       has_sequence_privilege(s.seqrelid, 'select') and has_schema_privilege(c.relnamespace, 'usage') as readable,
       has_sequence_privilege(s.seqrelid, 'update') as writable
     from links join pg_sequence s on s.seqrelid = links.sequence join pg_class c on c.oid = s.seqrelid`,
  );
}

const isMovable = ({ readable, writable, cycles }: Feed): boolean => readable && writable && !cycles;

const feedsOfTable = new WeakMap<Table, Feed[]>();

/** One table's are remembered, for the sake of callers that insert a row at a time. */
async function feeds(db: Connection, tables?: Table[]): Promise<Feed[]> {
  const [only, other] = tables ?? [];
  if (!only || other) return readFeeds(db, tables);
  const found = feedsOfTable.get(only) ?? (await readFeeds(db, tables));
  feedsOfTable.set(only, found);
  return found;
}

/** The end of a query that gives one row, `top`, if the sequence has yet to pass the value that `furthest` selects. */
function whereBehind({ sequence, ascending }: Feed, furthest: string): string {
  const beyond = ascending ? '>' : '<';
  const step = ascending ? '- 1' : '+ 1';
  return `from ${sequence}, (${furthest}) used(top)
    where top ${beyond} case when is_called then last_value else last_value::numeric ${step} end`;
}

/** One statement reads and sets, which leaves the application no real gap in which to overtake us. */
const raise = (feed: Feed, furthest: string): string =>
  `select setval(${literal(feed.sequence)}, top::bigint) ${whereBehind(feed, furthest)}`;

const furthestUsed = ({ table, column, ascending, first, last }: Feed): string =>
  `select ${ascending ? 'max' : 'min'}(${column}) from ${table} where ${column} between ${first} and ${last}`;

async function mayBeBehind(db: Connection, feed: Feed): Promise<boolean> {
  return !feed.readable || (await query(db, `select ${whereBehind(feed, furthestUsed(feed))}`)).length > 0;
}

export async function raiseSequences(db: Connection, tables?: Table[]): Promise<UnmovedSequence[]> {
  const all = tables?.length === 0 ? [] : await feeds(db, tables);
  const statements = all.filter(isMovable).map((feed) => raise(feed, furthestUsed(feed)));
  if (statements.length > 0) await query(db, statements.join(';\n'));
  const unmoved: UnmovedSequence[] = [];
  for (const feed of all.filter((one) => !isMovable(one))) {
    const name = feed.sequence;
    if (!(await mayBeBehind(db, feed))) continue;
    unmoved.push(feed.cycles ? { name, reason: 'cycles' } : { name, reason: 'privileges', grant: 'SELECT and UPDATE' });
  }
  return unmoved;
}

/** Also moves the table's sequences past `above`, which rows that are not written yet will use. */
export async function raiseSequencesAbove(db: Connection, table: Table, column: string, above: bigint): Promise<void> {
  for (const feed of (await feeds(db, [table])).filter(isMovable)) {
    const isColumn = feed.column === column || feed.column === `"${column.replaceAll('"', '""')}"`;
    if (isColumn && feed.ascending && above <= BigInt(feed.last)) await query(db, raise(feed, `select ${above}`));
  }
}

/** TRUNCATE restarts only the sequences that a table owns. */
export async function restartSequences(db: Connection, tables: Table[]): Promise<void> {
  const emptied = (await feeds(db, tables)).filter(isMovable);
  const all = await feeds(db);
  const tableNames = new Set(emptied.map(({ table }) => table));
  const shared = new Set(all.filter(({ table }) => !tableNames.has(table)).map(({ sequence }) => sequence));
  const restarts = emptied
    .filter(({ sequence }) => !shared.has(sequence))
    .map(({ sequence }) => `alter sequence ${sequence} restart`);
  if (restarts.length > 0) await query(db, restarts.join(';'));
}
