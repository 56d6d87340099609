import type { Refusal } from '../backends/session.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import type { Spool } from '../collections/spool.js';
import { identityOf, OMITTED, sizeOfEntry, type Entry } from './entry.js';
import { picker, placesOf } from '../models/row-keys.js';
import { Matcher } from './match.js';
import type { Part } from './part.js';
import { Judge } from './policy.js';
import type { Steps } from './steps.js';
import type { Update } from './writer.js';

/** Takes one model's entries from matching to writing. Updates go first, since they may free a unique value. */
export class ModelLoad {
  readonly matcher: Matcher;
  /** Rows to insert. Those whose ids the database makes come last, so that they take none that a record gives. */
  readonly keyed: Spool<Entry>;
  readonly unkeyed: Spool<Entry>;
  /** Entries whose lists wait until every row is in. */
  readonly linked: Spool<Entry>;
  private readonly model: Model;
  private readonly judge: Judge;
  /** Updates that refer to rows of the same cycle, and so must wait for the inserts. */
  private readonly late: Spool<Update>;
  /** Updates that clashed with a value which another update may free. */
  private stuck: Update[] = [];

  constructor(
    private readonly steps: Steps,
    readonly part: Part,
    /** The models of its cycle, if it is in one. */
    private readonly cycle: Model[],
  ) {
    const { load, intake, references } = steps;
    const { storage } = load;
    this.model = part.model;
    this.matcher = new Matcher(load, intake.of(part.model), references);
    this.judge = new Judge(load, part);
    [this.keyed, this.unkeyed, this.linked, this.late] = [
      storage.spool(),
      storage.spool(),
      storage.spool(),
      storage.spool(),
    ];
  }

  /** In a dry run, says what would be written, and tells the pruner of the references that would come and go. */
  private foresee(entry: Entry, set: number[] | undefined): void {
    const { model, judge } = this;
    const { cells, stored } = entry;
    const keyPlaces = placesOf(model, model.table.primaryKey);
    const given = [...cells.keys()].filter((i) => cells[i] !== OMITTED && !keyPlaces.includes(i));
    const lists = Object.entries(entry.lists ?? {}).map(([field, list]) => ({ field, new: list }));
    if (!stored) {
      this.steps.load.note(model, entry, {
        action: 'add',
        fields: [...given.map((i) => judge.changeOf(entry, i)), ...lists],
      });
    }
    const after = stored?.map((value, i) => (set?.includes(i) ? (cells[i] ?? null) : value)) ?? cells;
    for (const reference of model.references) {
      const pick = picker(model, reference.columns);
      this.steps.pruner.expect(reference, pick(after), 1);
      this.steps.pruner.expect(reference, stored && pick(stored), -1);
    }
  }

  /** Sorts settled entries into inserts and updates, and writes those that need not wait. */
  async take(batch: Entry[]): Promise<void> {
    const { steps, part, model, judge } = this;
    const { load, writer } = steps;
    const counts = load.countsOf(model);
    const inCycle = model.references
      .filter(({ target }) => this.cycle.includes(target))
      .flatMap(({ columns }) => placesOf(model, columns));
    const isDirect = part.wasEmpty && this.cycle.length === 0;
    const [inserts, updates]: [Entry[], Update[]] = [[], []];
    await judge.normalise(batch);
    for (const entry of batch) {
      const { cells, stored } = entry;
      const set = stored && judge.judge(entry);
      counts[entry.outcome ?? 'added']++;
      if (load.options.dryRun) this.foresee(entry, set);
      if (entry.lists) this.linked.add({ outcome: 'added', ...entry }, sizeOfEntry(entry));
      if (set?.some((i) => inCycle.includes(i) && cells[i] !== stored?.[i])) {
        this.late.add({ entry, set }, sizeOfEntry(entry));
      } else if (set) updates.push({ entry, set });
      if (stored) continue;
      this.judge.recordNew(entry);
      if (part.unkeyed > 0 && model.table.primaryKey.length > 0 && !part.primaryKey(cells)) {
        this.unkeyed.add(entry, sizeOfEntry(entry));
      } else if (isDirect) inserts.push(entry);
      else this.keyed.add(entry, sizeOfEntry(entry));
    }
    await writer.update(model, updates, this.setAside);
    await writer.insert(model, inserts);
    await load.tick(batch.length);
  }

  private readonly setAside = (update: Update, { kind }: Refusal): boolean =>
    kind === 'unique' && this.stuck.push(update) > 0;

  /** Tries a write again if pruning has made room for it. */
  private orPruned<Item>(entryOf: (item: Item) => Entry, again: (item: Item) => Promise<void>) {
    return async (item: Item, { kind, columns }: Refusal): Promise<boolean> => {
      const isFreed = kind === 'unique' && (await this.steps.pruner.makeRoom(this.model, entryOf(item), columns));
      if (isFreed) await again(item);
      return isFreed;
    };
  }

  /** Tries the updates that clashed again, for as long as some go through. */
  async unstick(): Promise<void> {
    const { steps, model } = this;
    for (let before = Infinity; this.stuck.length < before;) {
      // Values that shift along a list of rows go through in the opposite order.
      const waiting = this.stuck.reverse();
      [before, this.stuck] = [waiting.length, []];
      await steps.writer.update(model, waiting, this.setAside);
    }
  }

  async retryUpdates(): Promise<void> {
    const { steps, model } = this;
    await this.unstick();
    const again = (update: Update): Promise<void> => steps.writer.update(model, [update]);
    await steps.writer.update(
      model,
      this.stuck.splice(0),
      this.orPruned(({ entry }: Update) => entry, again),
    );
  }

  async insertWaiting(): Promise<void> {
    const { steps, model } = this;
    const { load, writer } = steps;
    const orPruned = this.orPruned(
      (entry: Entry) => entry,
      (entry) => writer.insert(model, [entry]),
    );
    for (const batch of this.keyed.drain()) await writer.insert(model, batch, orPruned);
    if (this.unkeyed.length === 0 || load.options.dryRun) return;
    await load.session.sequences.raiseSequences([model.table]);
    for (const batch of this.unkeyed.drain()) {
      await writer.insert(model, batch, orPruned);
      if (load.baseline) await this.recordByName(batch);
    }
  }

  /** The ledger knows a row by its primary key, which these got only now. */
  private async recordByName(batch: Entry[]): Promise<void> {
    const { model, part } = this;
    const [by, columns] = [naturalKeyOf(model)?.columns ?? [], identityOf(model)];
    const keys = batch.map(({ cells }) => part.naturalKey(cells) ?? []);
    const found = await this.steps.load.session.reader.find({ table: model.table, by, keys, columns });
    for (const [i, entry] of batch.entries()) {
      placesOf(model, columns).forEach((place, at) => (entry.cells[place] = found[i]?.[0]?.[at] ?? OMITTED));
      this.judge.recordNew(entry);
    }
  }

  async updateLate(): Promise<void> {
    for (const batch of this.late.drain()) await this.steps.writer.update(this.model, batch, this.setAside);
    await this.retryUpdates();
  }
}
