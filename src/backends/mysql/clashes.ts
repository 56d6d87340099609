import { slices } from '../../collections/slices.js';
import type { ClashSearch, Match } from '../base-reader.js';
import { candidateKeys, clashConditions } from '../clashes.js';
import type { Column, UniqueIndex } from '../schema.js';
import { query, quote, send, type Cell } from './driver.js';
import type { SessionState } from './session-state.js';
import { literalWriter, rowDecoder, selectListEntry } from './values.js';

const CANDIDATES_PER_QUERY = 200;

/** A literal of these kinds is a string, which would turn its column into text in a union. */
function cast(sql: string, { type }: Column): string {
  switch (type.kind) {
    case 'timestamp':
      return `cast(${sql} as datetime(${type.scale}))`;
    case 'time':
      return `cast(${sql} as time(${type.scale}))`;
    case 'date':
      return `cast(${sql} as date)`;
    case 'json':
      return type.binaryNumbers ? `cast(${sql} as json)` : sql;
    default:
      return sql;
  }
}

/**
 * Conditions that list the candidates' values for each part of the key that is text. MySQL uses a functional index only
 * where its expression is compared with constants, and never in a join.
 */
async function constantConditions(state: SessionState, index: UniqueIndex, keys: string): Promise<string[]> {
  const texts = index.expressions.map((_, i) => `if(charset(seed_key${i}) = 'binary', null, seed_key${i})`);
  const rows = await query(state.db, `select ${texts.join()} from (${keys}) v`);
  return index.expressions.flatMap((sql, i) => {
    const literals = rows.flatMap((row) => (row[i] == null ? [] : state.writeString(row[i])));
    return literals.length > 0 ? `(${sql}) in (${literals.join()})` : [];
  });
}

export async function matchClashes(state: SessionState, search: ClashSearch): Promise<Match[]> {
  const { table, index, candidates, columns } = search;
  const writers = index.columns.map((column) => {
    const write = literalWriter(column.type, state.writeString);
    return (value: string | null | undefined) => cast(write(value), column);
  });
  const hasExpression = index.expressions.some((sql) => !table.columns.some(({ name }) => quote(name) === sql));
  const selectList = [...columns.map(selectListEntry), 'v.seed_place'].join();
  const decode = rowDecoder(columns);
  const matches: Match[] = [];
  for (const slice of slices([...candidates.entries()], CANDIDATES_PER_QUERY)) {
    const rows = slice.map(([place, row]) => `select ${[place, ...writers.map((write, i) => write(row[i]))].join()}`);
    const keys = candidateKeys(table, index, rows.join(' union all '), { quote, cast });
    const conditions = clashConditions(index);
    if (hasExpression) conditions.push(...(await constantConditions(state, index, keys)));
    const sql = `select ${selectList} from (${keys}) v join ${table.sql} t where ${conditions.join(' and ')}`;
    for (const cells of await send<Cell[][]>(state.db, sql)) matches.push([Number(cells.at(-1)), decode(cells)]);
  }
  return matches;
}
