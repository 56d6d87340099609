import type { Column, Row } from '../backends/schema.js';
import type { Model } from '../models/model.js';
import type { Value } from '../values/types.js';
import type { KeyStore } from '../collections/key-store.js';
import { isPlaceholder, type Cell, type Entry, type Picker } from './entry.js';
import { keyOf } from '../models/row-keys.js';
import type { Load } from './load.js';

const MAX_REMEMBERED = 150_000;

/** No row has the key; the row that has it is being left out of the load; several rows have it. */
export const [MISSING, WITHHELD, AMBIGUOUS] = [1, 2, 3] as const;

export type Found = Value | typeof MISSING | typeof WITHHELD | typeof AMBIGUOUS;

/** Answers, in batches, what one column holds in the row that has a given key, or will once the load is done. */
export class Finder {
  /** Rows that are not in the database yet, or not under this key. */
  private readonly promised: KeyStore;
  /** Keys that rows had before this load renamed them. */
  private readonly former: KeyStore;
  private readonly withheld = new Set<string>();
  /** Keys under which the database has a row, but not the one that the fixtures mean. */
  private readonly taken = new Set<string>();
  private readonly remembered = new Map<string, Value>();
  private readonly place: number;

  constructor(
    private readonly load: Load,
    private readonly model: Model,
    private readonly by: Column[],
    private readonly pick: Picker,
    /** Without it, the answer for a row that exists is just an empty string. */
    private readonly wanted?: Column,
  ) {
    [this.promised, this.former] = [load.storage.keyStore(), load.storage.keyStore()];
    this.place = model.table.columns.findIndex((column) => column === wanted);
  }

  private put(store: KeyStore, named: Cell[], row: Cell[]): void {
    const [key, value] = [this.pick(named), this.wanted ? row[this.place] : ''];
    if (key && typeof value === 'string') store.set(keyOf(key), value);
  }

  promise(cells: Cell[]): void {
    this.put(this.promised, cells, cells);
  }

  /** Lets the key in `named` go on finding the row that has these cells. */
  alias(named: Cell[], cells: Cell[]): void {
    if (this.wanted) this.put(this.former, named, cells);
  }

  disown(cells: Cell[]): void {
    const key = this.pick(cells);
    if (key) this.taken.add(keyOf(key));
  }

  withhold(cells: Cell[]): void {
    const key = this.pick(cells);
    if (key) this.withheld.add(keyOf(key));
  }

  private remember(key: string, value: Value): void {
    if (this.remembered.size >= MAX_REMEMBERED) this.remembered.clear();
    this.remembered.set(key, value);
  }

  /** Spares a query for each of these rows, which are known to be in the database. */
  noteRows(entries: Entry[]): void {
    for (const { cells } of entries) {
      const key = this.pick(cells);
      if (key) this.remember(keyOf(key), '');
    }
  }

  forgetAnswers(): void {
    if (this.wanted) this.remembered.clear();
  }

  /** The answer, if it takes no query. */
  known(key: string): Value | undefined {
    if (this.taken.size > 0 && this.taken.has(key)) return undefined;
    const promised = this.promised.isEmpty || this.withheld.has(key) ? undefined : this.promised.get(key);
    return promised ?? this.remembered.get(key);
  }

  async find(keys: Row[]): Promise<Found[]> {
    const { model, by, wanted, load } = this;
    const texts = keys.map(keyOf);
    const answers = texts.map((text) => this.known(text));
    const open = new Map<string, Row>();
    keys.forEach((key, i) => answers[i] === undefined && !key.some(isPlaceholder) && open.set(texts[i] as string, key));
    const lookup = { table: model.table, by, keys: [...open.values()], columns: wanted ? [wanted] : by.slice(0, 1) };
    const rows = open.size > 0 ? await load.session.reader.find(lookup) : [];

    const asked = new Map<string, Found>();
    [...open.keys()].forEach((text, i) => {
      const [row, other] = rows[i] ?? [];
      const value = wanted ? (row?.[0] ?? null) : '';
      if (this.taken.has(text)) return void asked.set(text, WITHHELD);
      if (row) asked.set(text, other && wanted ? AMBIGUOUS : value);
      if (row && !other) this.remember(text, value);
    });
    const otherwise = (text: string): Found =>
      this.former.get(text) ?? (this.withheld.has(text) || load.options.isBehind?.(model) ? WITHHELD : MISSING);
    return texts.map((text, i) =>
      answers[i] !== undefined ? answers[i] : asked.has(text) ? (asked.get(text) as Found) : otherwise(text),
    );
  }
}
