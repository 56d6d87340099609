import type { Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import { keyOf, picker, placesOf } from '../models/row-keys.js';
import type { Model } from '../models/model.js';
import type { Export } from './export.js';

const KEYS_PER_QUERY = 5000;
/** Reading this many rows of a table takes about as long as one more round of queries. */
const ROWS_PER_ROUND = 2000;
const MAX_ROWS = 500_000;

/** Finds whole rows by key. A long chain would take a query for each row, so then its table is read whole. */
export class RowSource {
  private readonly lookups = new Map<string, { rounds: number; known: Map<string, Row[]>; complete: boolean }>();

  constructor(private readonly source: Export) {}

  /** With `period`, the last of `by` matches the periods that it overlaps. */
  async find(model: Model, by: Column[], keys: (Row | undefined)[], { period = false } = {}): Promise<Row[][]> {
    const { source, lookups } = this;
    const [{ session }, { table }] = [source.workspace, model];
    const whole = { columns: table.columns, onMisfit: source.misfitWarner(model) };
    const name = `${placesOf(model, by).join()} ${String(period)} ${table.name}`;
    const lookup = lookups.get(name) ?? { rounds: 0, known: new Map<string, Row[]>(), complete: false };
    lookups.set(name, lookup);
    const open = (): Row[] => [
      ...new Map(
        keys.flatMap((key) => (key && !lookup.known.has(keyOf(key)) ? [[keyOf(key), key] as const] : [])),
      ).values(),
    ];

    const mayReadWhole = !lookup.complete && !period && open().length > 0;
    if (mayReadWhole && ++lookup.rounds >= 8 && Number.isInteger(Math.log2(lookup.rounds))) {
      const limit = lookup.rounds * ROWS_PER_ROUND;
      const rows = limit > MAX_ROWS * 2 ? undefined : await session.reader.all(table, { ...whole, limit });
      if (rows && rows.length < limit) {
        const pick = picker(model, by);
        for (const [key, group] of groupBy(rows, (row) => keyOf(pick(row) ?? []))) lookup.known.set(key, group);
        // The database may hold two spellings of a text equal, so a text that is not here is still asked for.
        lookup.complete = true;
      }
    }
    const asked = lookup.complete && by.every(({ type }) => type.kind !== 'text') ? [] : open();
    for (let at = 0; at < asked.length; at += KEYS_PER_QUERY) {
      const some = asked.slice(at, at + KEYS_PER_QUERY);
      const found = await session.reader.find({ ...whole, table, by, keys: some, period });
      some.forEach((key, i) => lookup.known.set(keyOf(key), found[i] ?? []));
    }
    return keys.map((key) => (key && lookup.known.get(keyOf(key))) ?? []);
  }
}
