// Writes the query that finds the stored rows with which new values would clash on a unique index.
import type { Column, Table, UniqueIndex } from './schema.js';

/** What differs between the databases in that query. */
export interface ClashDialect {
  quote: (name: string) => string;
  /** SQL for a value as the column would hold it. */
  cast: (sql: string, column: Column) => string;
}

/**
 * A query for the key that each candidate would have in the index, as `seed_key0` and so on, with its `seed_place`.
 * `candidates` is a query that gives a place, and then a value for each of the index's columns.
 */
export function candidateKeys(table: Table, index: UniqueIndex, candidates: string, dialect: ClashDialect): string {
  const names = index.columns.map(({ name }) => dialect.quote(name));
  // A union with none of the table's rows gives the values their columns' names and collations.
  const asTableRows = (rows: string): string =>
    `(select ${['0 as seed_place', ...names].join()} from ${table.sql} where 1 = 0 union all ${rows}) c`;
  let source = asTableRows(candidates);
  for (const { column, sql } of index.computed) {
    const selectList = ['seed_place', ...names, dialect.cast(`(${sql})`, column)];
    names.push(dialect.quote(column.name));
    source = asTableRows(`select ${selectList.join()} from ${source}`);
  }
  const keys = index.expressions.map((sql, i) => `(${sql}) as seed_key${i}`);
  return `select seed_place, ${keys.join()} from ${source} where ${index.where ?? '1 = 1'}`;
}

/** The conditions under which a row of the table has the key of a row of `candidateKeys`, which is aliased `v`. */
export function clashConditions({ expressions, collations, where, nullsNotDistinct }: UniqueIndex): string[] {
  const equalities = expressions.map((sql, i) => {
    const collate = collations[i] === undefined ? '' : ` collate ${collations[i]}`;
    const isEqual = `(${sql})${collate} = v.seed_key${i}`;
    // IS NOT DISTINCT FROM would not use the index.
    return nullsNotDistinct ? `(${isEqual} or (${sql})${collate} is null and v.seed_key${i} is null)` : isEqual;
  });
  return where === undefined ? equalities : [...equalities, `(${where})`];
}
