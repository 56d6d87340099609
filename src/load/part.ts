import type { InitialDataPolicy } from '../config/types.js';
import type { Model } from '../models/model.js';
import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import { identityPicker, naturalPicker, OMITTED, sizeOfEntry, type Entry, type Picker } from './entry.js';
import { picker } from '../models/row-keys.js';

const isAfter = (a: string, b: string): boolean => (a.length === b.length ? a > b : a.length > b.length);

/** One model's share of a load. */
export class Part {
  entries: Spool<Entry>;
  readonly primaryKey: Picker;
  readonly naturalKey: Picker;
  readonly identity: Picker;
  /** For each column, whether any record gives it. */
  readonly given: boolean[];
  /** For each column, whether any record gives it as a natural key. */
  readonly named: boolean[];
  hasLists = false;
  /** How many records there are, and how many of them were dealt with early. */
  size = 0;
  dealtWith = 0;
  /** How many records have no primary key. */
  unkeyed = 0;
  /** Each key is higher than the last, so none is there twice. */
  ascending = true;
  /** The highest first value of a key, leaving out negative numbers. */
  highest = '';
  /** The table had no rows when its turn came. */
  wasEmpty = false;
  /** The first records, for as long as each could be written before the rest are read. */
  gathered: Entry[] = [];
  gatheredSize = 0;
  /** Those of them that could not after all. */
  readonly putBack: Spool<Entry>;
  private last: (string | null)[] = [];

  constructor(
    readonly model: Model,
    readonly policy: InitialDataPolicy,
    private readonly storage: Storage,
    public mayWriteEarly: boolean,
  ) {
    [this.entries, this.putBack] = [storage.spool(), storage.spool()];
    this.primaryKey = picker(model, model.table.primaryKey);
    this.naturalKey = naturalPicker(model);
    this.identity = identityPicker(model);
    this.given = model.table.columns.map(() => false);
    this.named = [...this.given];
  }

  add(entry: Entry): void {
    const { cells } = entry;
    this.size++;
    for (let i = 0; i < cells.length; i++) {
      if (cells[i] !== OMITTED) this.given[i] = true;
      if (Array.isArray(cells[i])) this.named[i] = true;
    }
    if (entry.lists) this.hasLists = true;
    const key = this.primaryKey(cells);
    if (key) this.noteKey(key as string[]);
    else this.unkeyed++;
    if (this.mayWriteEarly && this.ascending && this.unkeyed === 0 && !this.hasLists) {
      this.gathered.push(entry);
      this.gatheredSize += sizeOfEntry(entry);
    } else this.entries.add(entry, sizeOfEntry(entry));
  }

  takeGathered(): Entry[] {
    const { gathered } = this;
    [this.gathered, this.gatheredSize] = [[], 0];
    return gathered;
  }

  /** Makes `entries` all that is left to do, in the order of the records. */
  closeEarly(): void {
    for (const entry of this.takeGathered()) this.putBack.add(entry, sizeOfEntry(entry));
    this.entries.prepend(this.putBack);
  }

  private noteKey(key: string[]): void {
    const first = key[0] ?? '';
    if (isAfter(first, this.highest) && !first.startsWith('-')) this.highest = first;
    if (!this.ascending) return;
    const at = first === this.last[0] ? key.findIndex((value, i) => value !== this.last[i]) : 0;
    this.ascending = at !== -1 && isAfter(key[at] ?? '', this.last[at] ?? '');
    this.last = key;
  }

  /** Passes every entry through `step`, and keeps what it gives back. */
  async rework(step: (batch: Entry[]) => Promise<Entry[]> | Entry[]): Promise<void> {
    const next = this.storage.spool<Entry>();
    for (const batch of this.entries.drain()) {
      for (const entry of await step(batch)) next.add(entry, sizeOfEntry(entry));
    }
    this.entries = next;
  }
}
