import { slices } from '../../collections/slices.js';
import type { ClashSearch, Match } from '../base-reader.js';
import { candidateKeys, clashConditions } from '../clashes.js';
import type { Column } from '../schema.js';
import { quote } from './driver.js';
import { rowDecoder, rowEncoder } from './rows.js';
import { placeholderRows, rowsPerStatement, type StatementCache } from './statement-cache.js';
import { UNTYPED, type Stored } from './values.js';

/** A cast gives a value its column's affinity, by which `active = '1'` holds for the integer 1. */
function cast(sql: string, { type }: Column): string {
  if (type.name === UNTYPED) return sql;
  switch (type.kind) {
    case 'integer':
    case 'boolean':
      return `cast(${sql} as integer)`;
    case 'float':
      return `cast(${sql} as real)`;
    case 'text':
      return `cast(${sql} as text)`;
    default:
      return sql;
  }
}

export function matchClashes(statements: StatementCache, search: ClashSearch): Match[] {
  const { table, index, candidates, columns } = search;
  const width = index.columns.length + 1;
  const values = ['column1', ...index.columns.map((column, i) => cast(`column${i + 2}`, column))];
  const selectList = [...columns.map(({ name }) => `t.${quote(name)}`), 'v.seed_place'];
  const encode = rowEncoder(index.columns);
  const { decode } = rowDecoder(statements.db, { table, columns });
  const matches: Match[] = [];
  for (const slice of slices([...candidates.entries()], rowsPerStatement(width))) {
    const rows = `select ${values.join()} from (values ${placeholderRows(slice.length, width)})`;
    // CROSS JOIN keeps the candidates in the outer loop.
    const sql = `with seed_candidates as materialized (${candidateKeys(table, index, rows, { quote, cast })})
      select ${selectList.join()} from seed_candidates v cross join ${table.sql} t where ${clashConditions(index).join(' and ')}`;
    const parameters: Stored[] = [];
    for (const [place, row] of slice) parameters.push(place, ...encode([row]));
    for (const stored of statements.get(sql).raw().all(parameters) as Stored[][]) {
      matches.push([Number(stored.at(-1)), decode(stored)]);
    }
  }
  return matches;
}
