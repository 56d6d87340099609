import type { Column, Row } from '../schema.js';
import { KEYS_PER_LIST, type Lookup } from '../session.js';
import { slices } from '../../collections/slices.js';
import { quote, send, type Cell, type Connection } from './driver.js';
import { literalWriter, rowDecoder, selected } from './values.js';

/** Conditions that find one row, and many rows, by some columns. */
interface KeyMatcher {
  one: (key: Row) => string;
  any: (keys: Row[]) => string;
}

export function keyMatcher(columns: Column[], string: (text: string) => string): KeyMatcher {
  const [writers, names] = [
    columns.map(({ type }) => literalWriter(type, string)),
    columns.map(({ name }) => `t.${quote(name)}`),
  ];
  const one = (key: Row): string =>
    `(${writers.map((write, i) => `${names[i]} ${key[i] === null ? 'is' : '='} ${write(key[i])}`).join(' and ')})`;
  const any = (keys: Row[]): string =>
    columns.length === 1 && !keys.some(([value]) => value === null)
      ? `${names[0]} in (${keys.map(([value]) => writers[0]?.(value)).join()})`
      : `(${keys.map(one).join(' or ')})`;
  return { one, any };
}

/** Pairs of a key's index and a row that the server holds equal to it. */
export async function matchRows(
  db: Connection,
  { table, by, keys, columns, lock, onMisfit }: Lookup,
  matcher: KeyMatcher,
  conditions: string[],
): Promise<[number, Row][]> {
  const decode = rowDecoder([...columns, ...by], onMisfit);
  const fetch = async (wanted: Row[], extra = '0'): Promise<Cell[][]> =>
    send(
      db,
      `select ${[...columns, ...by].map(selected).join()}, ${extra} from ${table.sql} t
         where ${[matcher.any(wanted), ...conditions].join(' and ')}${lock ? ' for update' : ''}`,
    );
  const found: [number, Row][] = [];
  const isLoose = by.some(({ type }) => type.kind !== 'integer');
  for (const slice of slices([...keys.entries()], KEYS_PER_LIST)) {
    const rows = (await fetch(slice.map(([, key]) => key))).map(decode);
    const byKey = new Map<string, Row[]>();
    for (const row of rows) {
      const key = row.splice(columns.length).join('\0');
      byKey.set(key, [...(byKey.get(key) ?? []), row]);
    }
    let missed = slice.filter(([index, key]) => !byKey.get(key.join('\0'))?.map((row) => found.push([index, row])));
    // The collation may hold "gb" equal to "GB". Only the server can say which key such a row answers.
    while (isLoose && rows.length > 0 && missed.length > 0) {
      const which = `case ${missed.map(([index, key]) => `when ${matcher.one(key)} then ${index}`).join(' ')} end`;
      const answers = await fetch(
        missed.map(([, key]) => key),
        which,
      );
      const answered = new Set(answers.map((cells) => Number(cells.at(-1))));
      for (const cells of answers) found.push([Number(cells.at(-1)), decode(cells).slice(0, columns.length)]);
      missed = answers.length > 0 ? missed.filter(([index]) => !answered.has(index)) : [];
    }
  }
  return found;
}
