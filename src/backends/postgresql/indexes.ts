// Reads primary keys and unique indexes.
import { addUniqueKey, type Column, type Table } from '../schema.js';
import { addUniqueIndex, isPlainKey, type Expression, type IndexDefinition, type KeyPart } from '../unique-index.js';
import { queryObjects, quote, type Connection } from './driver.js';

/** An expression, with the numbers of the columns that it names. The number 0 stands for the whole row. */
interface ExpressionEntry {
  sql: string;
  numbers: string[];
}

interface PartEntry {
  /** The column's number, or 0 for an expression. */
  number: number;
  sql: string | null;
  collation: string | null;
}

interface IndexEntry {
  tableOid: string;
  name: string;
  isPrimary: boolean;
  nullsNotDistinct: boolean;
  parts: PartEntry[];
  /** The numbers of the columns that any of the key's expressions names. */
  expressionNumbers: string[];
  where: ExpressionEntry | null;
  /** The expressions of the table's generated columns, by the columns' numbers. */
  generations: Record<string, ExpressionEntry> | null;
}

/** SQL for the numbers of the columns in a stored expression. pg_depend would add an index's INCLUDE columns. */
const numbersIn = (tree: string): string =>
  `array(select m[1] from regexp_matches(${tree}::text, ':varattno ([0-9]+)', 'g') m)`;

/** SQL for an `ExpressionEntry` of the index's table. */
const expressionEntry = (tree: string): string =>
  `json_build_object('sql', pg_get_expr(${tree}, i.indrelid), 'numbers', ${numbersIn(tree)})`;

function readIndexEntries(db: Connection, oids: string, version: number): Promise<IndexEntry[]> {
  return queryObjects<IndexEntry>(
    db,
    `select i.indrelid as "tableOid", c.relname as name, i.indisprimary as "isPrimary",
       ${version >= 15 ? 'i.indnullsnotdistinct' : 'false'} as "nullsNotDistinct",
       array(select json_build_object('number', i.indkey[k],
           'sql', case when i.indkey[k] = 0 then pg_get_indexdef(i.indexrelid, k + 1, false) end,
           'collation', nullif(i.indcollation[k], 0)::regcollation)
         from generate_series(0, i.indnkeyatts - 1) k order by k) as parts,
       ${numbersIn('i.indexprs')} as "expressionNumbers",
       case when i.indpred is not null then ${expressionEntry('i.indpred')} end as where,
       (select json_object_agg(d.adnum, ${expressionEntry('d.adbin')})
         from pg_attrdef d join pg_attribute a on a.attrelid = d.adrelid and a.attnum = d.adnum
         where d.adrelid = i.indrelid and a.attgenerated <> '') as generations
     from pg_index i join pg_class c on c.oid = i.indexrelid
     where i.indrelid = any(${oids}) and i.indisunique and i.indisvalid
     order by not i.indisprimary, c.relname`,
  );
}

function expressionFrom(table: Table, { sql, numbers }: ExpressionEntry): Expression {
  const columns = numbers.flatMap((number) => table.columns.filter(({ id }) => id === number));
  return { sql, columns };
}

function partFrom(table: Table, part: PartEntry, expressionNumbers: string[]): KeyPart {
  const collation = part.collation ?? undefined;
  if (part.sql !== null) {
    return { ...expressionFrom(table, { sql: part.sql, numbers: expressionNumbers }), isColumn: false, collation };
  }
  const column = table.columns.find(({ id }) => id === String(part.number)) as Column;
  return { sql: quote(column.name), columns: [column], isColumn: true, collation };
}

function addIndex(table: Table, entry: IndexEntry): void {
  const { name, nullsNotDistinct, expressionNumbers, generations } = entry;
  const parts = entry.parts.map((part) => partFrom(table, part, expressionNumbers));
  const where = entry.where ? expressionFrom(table, entry.where) : undefined;
  if (!where && parts.every((part) => part.isColumn)) {
    const columns = parts.flatMap((part) => part.columns);
    if (entry.isPrimary) table.primaryKey = columns;
    else addUniqueKey(table, { name, columns, nullsNotDistinct });
  }

  const definition: IndexDefinition = { name, parts, where, nullsNotDistinct };
  // Only a row of the table itself can be given to a function of the whole row.
  const usesWholeRow = expressionNumbers.includes('0') || entry.where?.numbers.includes('0');
  if (entry.isPrimary || isPlainKey(definition) || usesWholeRow) return;
  addUniqueIndex(table, definition, ({ id }) => {
    const generation = generations?.[String(id)];
    return generation && expressionFrom(table, generation);
  });
}

/** Gives the tables, which are listed by OID, their keys. `oids` is SQL for an array of those OIDs. */
export async function readIndexes(
  db: Connection,
  tables: Map<string, Table>,
  { oids, version }: { oids: string; version: number },
): Promise<void> {
  for (const entry of await readIndexEntries(db, oids, version)) {
    const table = tables.get(entry.tableOid);
    if (table) addIndex(table, entry);
  }
}
