import type { Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Model } from '../models/model.js';
import { columnIndexesOf, keyOf, picker } from '../models/row-keys.js';
import type { DumpSource } from './source.js';

const KEYS_PER_QUERY = 5000;
/** Reading this many rows of a table takes about as long as one more round of queries. */
const ROWS_PER_ROUND = 2000;
/** Reading a table whole is first tried in this round, and again each time that the number of rounds has doubled. */
const FIRST_ROUND_TO_READ_WHOLE = 8;
const MAX_ROWS_READ_WHOLE = 1_000_000;

/** What is known of one table's rows, by the values of some columns. */
interface Index {
  model: Model;
  by: Column[];
  period: boolean;
  rowsByKey: Map<string, Row[]>;
  /** How many calls have asked for a key that was not known. */
  rounds: number;
  /** It holds every row of the table. */
  isComplete: boolean;
}

/** The keys that the index has no answer for, each once. */
function unknownKeys({ rowsByKey }: Index, keys: (Row | undefined)[]): Row[] {
  const unknown = new Map<string, Row>();
  for (const key of keys) {
    if (!key) continue;
    const text = keyOf(key);
    if (!rowsByKey.has(text)) unknown.set(text, key);
  }
  return [...unknown.values()];
}

/** Finds whole rows by key. A long chain would take a query for each row, so then its table is read whole. */
export class RowCache {
  private readonly indexes = new Map<string, Index>();

  constructor(private readonly source: DumpSource) {}

  /**
   * For each key, the rows that have it in the columns `by`. An undefined key matches none. With `period`, the last of
   * `by` matches the periods that it overlaps.
   */
  async find(model: Model, by: Column[], keys: (Row | undefined)[], { period = false } = {}): Promise<Row[][]> {
    const index = this.indexFor({ model, by, period });
    if (!index.isComplete && !period && unknownKeys(index, keys).length > 0) {
      index.rounds++;
      await this.readWholeIfCheaper(index);
    }
    // The database may hold two spellings of a text equal, so a text that a complete index lacks is still asked for.
    const mayFindMore = !index.isComplete || by.some(({ type }) => type.kind === 'text');
    if (mayFindMore) await this.query(index, unknownKeys(index, keys));
    return keys.map((key) => (key && index.rowsByKey.get(keyOf(key))) ?? []);
  }

  private indexFor({ model, by, period }: Pick<Index, 'model' | 'by' | 'period'>): Index {
    const name = `${columnIndexesOf(model, by).join()} ${String(period)} ${model.table.name}`;
    let index = this.indexes.get(name);
    if (!index) {
      index = { model, by, period, rowsByKey: new Map(), rounds: 0, isComplete: false };
      this.indexes.set(name, index);
    }
    return index;
  }

  /** Reads no more rows than the rounds so far have cost, and keeps them only if they are the whole table. */
  private async readWholeIfCheaper(index: Index): Promise<void> {
    const { model, by, rounds } = index;
    const limit = rounds * ROWS_PER_ROUND;
    const isDue = rounds >= FIRST_ROUND_TO_READ_WHOLE && Number.isInteger(Math.log2(rounds));
    if (!isDue || limit > MAX_ROWS_READ_WHOLE) return;

    const { table } = model;
    const onMisfit = this.source.misfitWarner(model);
    const rows = await this.source.workspace.session.reader.all(table, { columns: table.columns, onMisfit, limit });
    if (rows.length >= limit) return;

    const pickKey = picker(model, by);
    // Rows with a NULL among those columns go under the empty key, which nothing asks for.
    for (const [key, group] of groupBy(rows, (row) => keyOf(pickKey(row) ?? []))) index.rowsByKey.set(key, group);
    index.isComplete = true;
  }

  private async query({ model, by, period, rowsByKey }: Index, keys: Row[]): Promise<void> {
    const { reader } = this.source.workspace.session;
    const { table } = model;
    const onMisfit = this.source.misfitWarner(model);
    for (let start = 0; start < keys.length; start += KEYS_PER_QUERY) {
      const batch = keys.slice(start, start + KEYS_PER_QUERY);
      const found = await reader.find({ table, columns: table.columns, by, keys: batch, period, onMisfit });
      batch.forEach((key, i) => rowsByKey.set(keyOf(key), found[i] as Row[]));
    }
  }
}
