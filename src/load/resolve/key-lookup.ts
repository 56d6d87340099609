import type { RowReader } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import { IntegerSet } from '../../collections/integer-set.js';
import type { KeyStore } from '../../collections/key-store.js';
import type { Storage } from '../../collections/storage.js';
import type { Model } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import type { Value } from '../../values/types.js';
import type { Cell } from '../entry.js';
import { isPlaceholder, type KeyPicker } from '../keys.js';
import { findLiveRows, listRows } from './natural-rows.js';

const MAX_CACHED = 150_000;

/** No row has the key. */
export const MISSING = 1;
/** The row that has the key is being left out of the load. */
export const WITHHELD = 2;
/** Several rows have the key. */
export const AMBIGUOUS = 3;

export type Failure = typeof MISSING | typeof WITHHELD | typeof AMBIGUOUS;

export type Answer = Value | Failure;

export const isFailure = (answer: Answer): answer is Failure => typeof answer === 'number';

/** The answer for a row that exists, where no column of it is wanted. */
const EXISTS = '';

/** One way of finding a model's rows. */
export interface LookupKey {
  model: Model;
  columns: Column[];
  pick: KeyPicker;
  /** The column whose value is the answer. Without one, a lookup only checks that the row exists. */
  wanted?: Column;
  /** The answer for a key that no row has. */
  whenAbsent: Failure;
}

/** Answers, in batches, what one column holds in the row that has a given key, or will hold once the load is done. */
export class KeyLookup {
  /** For each key that was found to be ambiguous, the names of its rows. */
  readonly rivals = new Map<string, string>();
  /** Rows that are not in the database yet, or not under this key. */
  private readonly promised: KeyStore;
  /** Keys that rows had before this load renamed them. */
  private readonly aliases: KeyStore;
  private readonly withheld = new Set<string>();
  /** Keys under which the database has a row, but not the one that the fixtures mean. */
  private readonly foreign = new Set<string>();
  private readonly cache = new Map<string, Value>();
  /** The part of the cache that only says of an id that its row exists. */
  private readonly presentIds = new IntegerSet();
  private readonly wantedIndex: number | undefined;

  constructor(
    private readonly key: LookupKey,
    private readonly reader: RowReader,
    storage: Storage,
  ) {
    this.promised = storage.keyStore();
    this.aliases = storage.keyStore();
    this.wantedIndex = key.wanted && key.model.table.columns.indexOf(key.wanted);
  }

  /** Lets the row that has these cells be found before it is written. */
  promise(cells: Cell[]): void {
    this.store(this.promised, cells, cells);
  }

  /** Lets the key in `formerCells` go on finding the row that has `cells`. */
  alias(formerCells: Cell[], cells: Cell[]): void {
    if (this.key.wanted) this.store(this.aliases, formerCells, cells);
  }

  markForeign(cells: Cell[]): void {
    const key = this.key.pick(cells);
    if (key) this.foreign.add(keyOf(key));
  }

  withhold(cells: Cell[]): void {
    const key = this.key.pick(cells);
    if (key) this.withheld.add(keyOf(key));
  }

  /** Spares the query for a row that is known to be in the database. Only for a lookup that wants no column. */
  markPresent(cells: Cell[]): void {
    const key = this.key.pick(cells);
    if (key) this.addToCache(keyOf(key), EXISTS);
  }

  /** Forgets the values that have been read. That a row exists stays true. */
  forgetValues(): void {
    if (this.key.wanted) this.cache.clear();
  }

  /** The answer for a key as `keyOf` spells it, if that takes no query. */
  known(text: string): Value | undefined {
    if (this.meansAnotherRow(text)) return undefined;
    const mayBePromised = !this.promised.isEmpty && !this.withheld.has(text);
    const promised = mayBePromised ? this.promised.get(text) : undefined;
    return promised ?? this.readCache(text);
  }

  /** One answer for each key. */
  async find(keys: Row[]): Promise<Answer[]> {
    const texts = keys.map(keyOf);
    const known = texts.map((text) => this.known(text));
    const unknown = new Map<string, Row>();
    keys.forEach((key, i) => {
      if (known[i] === undefined && !key.some(isPlaceholder)) unknown.set(texts[i] as string, key);
    });
    const queried = await this.query(unknown);
    return texts.map((text, i) => {
      // Null is an answer, so `??` won't do here.
      const answer = known[i] === undefined ? queried.get(text) : known[i];
      return answer === undefined ? this.answerForAbsent(text) : answer;
    });
  }

  /** The answers for those of the keys that the database has. */
  private async query(keys: Map<string, Row>): Promise<Map<string, Answer>> {
    const answers = new Map<string, Answer>();
    if (keys.size === 0) return answers;
    const { model, columns: by, wanted } = this.key;
    const columns = wanted ? [wanted] : by.slice(0, 1);
    const found = await findLiveRows(this.reader, { table: model.table, by, keys: [...keys.values()], columns });

    [...keys.keys()].forEach((text, i) => {
      const [row, secondRow] = found[i] as Row[];
      if (this.meansAnotherRow(text)) {
        answers.set(text, WITHHELD);
      } else if (row) {
        const value = wanted ? (row[0] as Value) : EXISTS;
        answers.set(text, secondRow && wanted ? AMBIGUOUS : value);
        if (!secondRow) this.addToCache(text, value);
        else if (wanted) this.rivals.set(text, listRows(model, columns, found[i] as Row[]));
      }
    });
    return answers;
  }

  /** A key that a renamed row gives up is that of the record which takes it over, even if that record is left out. */
  private meansAnotherRow(text: string): boolean {
    if (this.foreign.size > 0 && this.foreign.has(text)) return true;
    return this.withheld.size > 0 && this.withheld.has(text) && this.aliases.get(text) !== undefined;
  }

  private answerForAbsent(text: string): Answer {
    return this.aliases.get(text) ?? (this.withheld.has(text) ? WITHHELD : this.key.whenAbsent);
  }

  private store(store: KeyStore, keyCells: Cell[], cells: Cell[]): void {
    const key = this.key.pick(keyCells);
    const value = this.wantedIndex === undefined ? EXISTS : cells[this.wantedIndex];
    if (key && typeof value === 'string') store.set(keyOf(key), value);
  }

  private readCache(text: string): Value | undefined {
    return this.presentIds.has(text) ? EXISTS : this.cache.get(text);
  }

  private addToCache(text: string, value: Value): void {
    if (!this.key.wanted && this.presentIds.tryAdd(text)) return;
    if (this.cache.size >= MAX_CACHED) this.cache.clear();
    this.cache.set(text, value);
  }
}
