import { SeedError } from '../errors/seed-error.js';
import type { Model, Reference } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { modelGroups } from '../models/order.js';
import { sizeOfEntry, type Entry } from './entry.js';
import { placesOf } from '../models/row-keys.js';
import { Matcher } from './match.js';
import type { Part } from './part.js';
import { Judge } from './policy.js';
import type { Steps } from './steps.js';

/** Roughly the bytes of records that are gathered before any is written. */
const BATCH_BYTES = 600_000;

/** A record has come that bears on what was written early. That has been undone, and the load must start again. */
export class Misled extends Error {}

/** The models whose rows decide what a natural key of this one means. */
function namers(model: Model): Model[] {
  return [
    model,
    ...(naturalKeyOf(model)?.parts ?? []).flatMap(({ nested }) => (nested ? namers(nested.key.model) : [])),
  ];
}

/**
 * Deals with records while their file is still being read: a new row whose references are all there, and a row that
 * is unchanged. The server then works while we parse, and those records never wait on disk. Anything else, a fault
 * included, is put back for the ordinary steps. The result is always theirs, since the first doubt undoes it all.
 */
export class EarlyWriter {
  private pending: Promise<void> = Promise.resolve();
  private onSent = (): void => undefined;
  private hasBegun = false;
  private readonly seen = new Set<Part>();
  /** Parts of which some record has been dealt with. */
  private readonly handled = new Set<Part>();
  /** Models whose rows have been found by natural key, with how many records of theirs had been read then. */
  private readonly consulted = new Map<Model, number>();

  constructor(private readonly steps: Steps) {}

  /** Starts on what has been gathered, if that is enough, once the batch before it is done. */
  async offer(): Promise<void> {
    const { parts } = this.steps.load;
    const ready = [...parts.values()].filter(({ gathered }) => gathered.length > 0);
    if (ready.reduce((sum, part) => sum + part.gatheredSize, 0) < BATCH_BYTES) return;
    const batches = modelGroups(ready.map(({ model }) => model))
      .flat()
      .map((model) => parts.get(model) as Part)
      .map((part) => [part, part.takeGathered()] as const);
    await this.pending;
    await this.undoIfMisled();
    if (!this.hasBegun) await this.steps.load.session.execute('savepoint seed_early');
    this.hasBegun = true;
    const sent = new Promise<void>((resolve) => (this.onSent = resolve));
    this.pending = (async () => {
      for (const [part, batch] of batches) await this.write(part, batch);
    })();
    // A failure is heard at the next offer, or at the end.
    const done = this.pending.catch(() => undefined);
    // An insert takes a few exchanges to start, and parsing would hold up each of them.
    if (batches.every(([part]) => part.wasEmpty)) await Promise.race([sent, done]);
  }

  /** Waits until the database is no longer being used. */
  settle(): Promise<void> {
    return this.pending;
  }

  /** What has not been written goes back, ahead of the records that came after it. */
  async finish(): Promise<void> {
    await this.undoIfMisled();
    if (this.hasBegun) await this.steps.load.session.execute('release savepoint seed_early');
    for (const part of this.steps.load.parts.values()) part.closeEarly();
    this.steps.references.forgetAnswers();
  }

  /**
   * A later record may have the key of an earlier one, or give an existing row's natural key to another. A trigger that
   * would have fired before some rows were written may change those.
   */
  private async undoIfMisled(): Promise<void> {
    const { parts, session } = this.steps.load;
    const mayRepeat = [...this.handled].some(({ ascending, unkeyed }) => !ascending || unkeyed > 0);
    const mayRename =
      [...this.consulted].some(
        ([model, size]) => (parts.get(model)?.size ?? 0) > size && !parts.get(model)?.wasEmpty,
      ) && this.handled.size > 0;
    const order = modelGroups(parts.keys());
    const last = order.findLastIndex((group) => group.some((model) => this.handled.has(parts.get(model) as Part)));
    const mayTrigger = order.slice(0, last + 1).some((group) => group.some(({ table }) => table.hasTriggers));
    if (!mayRepeat && !mayRename && !mayTrigger) return;
    await session.execute('rollback to savepoint seed_early');
    throw new Misled();
  }

  /** Whether a row that the reference finds now is the one that it would find at the end, as far as is known yet. */
  private isSettled(part: Part, { model, columns, target, targets }: Reference): boolean {
    const { parts, options } = this.steps.load;
    if (options.isBehind?.(target) || !targets.every((column) => target.table.primaryKey.includes(column))) {
      return false;
    }
    const named = placesOf(model, columns).some((place) => part.named[place]) ? namers(target) : [];
    return named.every((other) => {
      const { size = 0, dealtWith = 0, wasEmpty = false, putBack } = parts.get(other) ?? {};
      if (!this.consulted.has(other)) this.consulted.set(other, size);
      return wasEmpty ? putBack?.length === 0 : size === dealtWith;
    });
  }

  /** The entries that must wait. */
  private async attempt(part: Part, batch: Entry[]): Promise<Entry[]> {
    const { load, intake, references, writer } = this.steps;
    const { model } = part;
    if (!part.mayWriteEarly || !model.references.every((reference) => this.isSettled(part, reference))) return batch;
    // Keys only rise, so none of these can match a row that an earlier batch inserted.
    if (!this.seen.has(part)) part.wasEmpty = await load.session.reader.isEmpty(model.table);
    this.seen.add(part);
    const judge = new Judge(load, part);
    await references.settle(model, await new Matcher(load, intake.of(model), references).match(batch));
    await judge.normalise(batch);
    const fresh = part.wasEmpty ? batch : batch.filter(({ stored }) => !stored);
    if (!(await writer.tryInsert(model, fresh, this.onSent))) return batch;

    for (const finder of references.keyFindersOf(model)) finder.noteRows(batch);
    const changed: Entry[] = [];
    for (const entry of batch) {
      if (!entry.stored) judge.recordNew(entry);
      else if (judge.differing(entry).length > 0) changed.push(entry);
      else if (load.baseline) judge.judge(entry);
    }
    load.countsOf(model).added += fresh.length;
    load.countsOf(model).unchanged += batch.length - fresh.length - changed.length;
    load.done += batch.length - changed.length;
    part.dealtWith += batch.length - changed.length;
    this.handled.add(part);
    return changed;
  }

  private async write(part: Part, batch: Entry[]): Promise<void> {
    const waiting = await this.attempt(part, batch).catch((error: unknown) => {
      if (error instanceof SeedError) return batch;
      throw error;
    });
    if (waiting.length * 2 > batch.length) part.mayWriteEarly = false;
    for (const entry of waiting) {
      entry.stored = entry.faulty = undefined;
      part.putBack.add(entry, sizeOfEntry(entry));
    }
  }
}
