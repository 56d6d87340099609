import type { Table } from '../schema.js';
import { catalog, literal, query, type Connection } from './driver.js';
import { TABLES } from './schema.js';

interface Feed {
  sequence: string;
  table: string;
  column: string;
  ascending: boolean;
  first: string;
  last: string;
  readable: boolean;
}

/**
 * Sequences and the integer columns that they fill: as an identity, or through a default, owned or not.
 * With no tables given, it keeps to columns that lead an index, whose highest value is cheap to find.
 */
function readFeeds(db: Connection, tables?: Table[]): Promise<Feed[]> {
  const wanted = tables
    ? `t.name in (${tables.map(({ name }) => literal(name)).join()})`
    : 'exists (select from pg_index i where i.indrelid = t.oid and i.indkey[0] = a.attnum)';
  return catalog<Feed>(
    db,
    `select s.seqrelid::regclass::text as sequence, t.oid::regclass::text as table, quote_ident(a.attname) as column,
       s.seqincrement > 0 as ascending, s.seqmin::text as first, s.seqmax::text as last,
       has_sequence_privilege(s.seqrelid, 'select') as readable
     from (
       select d.objid as sequence, d.refobjid as owner, d.refobjsubid as number from pg_depend d
       where d.classid = 'pg_class'::regclass and d.refclassid = 'pg_class'::regclass and d.deptype = 'i'
       union select d.refobjid, f.adrelid, f.adnum from pg_depend d join pg_attrdef f on f.oid = d.objid
       where d.classid = 'pg_attrdef'::regclass and d.refclassid = 'pg_class'::regclass
         and pg_get_expr(f.adbin, f.adrelid) ~ '^nextval[(][^()]*[)]$'
     ) link
     join pg_sequence s on s.seqrelid = link.sequence join (${TABLES}) t on t.oid = link.owner
     join pg_attribute a on a.attrelid = t.oid and a.attnum = link.number join pg_type y on y.oid = a.atttypid
     where y.typcategory = 'N' and not t.partition and not s.seqcycle and ${wanted}
       and has_column_privilege(t.oid, a.attnum, 'select')`,
  );
}

const isReadable = ({ readable }: Feed): boolean => readable;

const feedsOfTable = new WeakMap<Table, Feed[]>();

/** One table's are remembered, for the sake of callers that insert a row at a time. */
async function feeds(db: Connection, tables?: Table[]): Promise<Feed[]> {
  const [only, other] = tables ?? [];
  if (!only || other) return readFeeds(db, tables);
  const found = feedsOfTable.get(only) ?? (await readFeeds(db, tables));
  feedsOfTable.set(only, found);
  return found;
}

/** One statement reads and sets, which leaves the application no real gap in which to overtake us. */
function raise({ sequence, ascending }: Feed, highest: string): string {
  const [beyond, step] = ascending ? ['>', '- 1'] : ['<', '+ 1'];
  return `select setval(${literal(sequence)}, top::bigint) from ${sequence}, (${highest}) used(top)
    where top ${beyond} case when is_called then last_value else last_value::numeric ${step} end`;
}

export async function raiseSequences(db: Connection, tables?: Table[]): Promise<string[]> {
  const all = tables?.length === 0 ? [] : await feeds(db, tables);
  const statements = all.filter(isReadable).map((feed) => {
    const { table, column, ascending, first, last } = feed;
    return raise(
      feed,
      `select ${ascending ? 'max' : 'min'}(${column}) from ${table} where ${column} between ${first} and ${last}`,
    );
  });
  if (statements.length > 0) await query(db, statements.join(';\n'));
  return all.filter(({ readable }) => !readable).map(({ sequence }) => sequence);
}

/** Also moves the table's sequences past `above`, which rows that are not written yet will use. */
export async function raiseSequencesAbove(db: Connection, table: Table, column: string, above: bigint): Promise<void> {
  for (const feed of (await feeds(db, [table])).filter(isReadable)) {
    const isColumn = feed.column === column || feed.column === `"${column.replaceAll('"', '""')}"`;
    if (isColumn && feed.ascending && above <= BigInt(feed.last)) await query(db, raise(feed, `select ${above}`));
  }
}

/** TRUNCATE restarts only the sequences that a table owns. */
export async function restartSequences(db: Connection, tables: Table[]): Promise<void> {
  const [emptied, all] = [(await feeds(db, tables)).filter(isReadable), await feeds(db)];
  const tableNames = new Set(emptied.map(({ table }) => table));
  const shared = new Set(all.filter(({ table }) => !tableNames.has(table)).map(({ sequence }) => sequence));
  const restarts = emptied
    .filter(({ sequence }) => !shared.has(sequence))
    .map(({ sequence }) => `alter sequence ${sequence} restart`);
  if (restarts.length > 0) await query(db, restarts.join(';'));
}
