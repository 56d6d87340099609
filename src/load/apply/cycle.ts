import type { Refusal } from '../../backends/refusal.js';
import type { Batch } from '../../backends/schema.js';
import type { Session } from '../../backends/session.js';
import type { Spool } from '../../collections/spool.js';
import type { Model, Reference } from '../../models/model.js';
import { components } from '../../models/order.js';
import { keyOf, picker } from '../../models/row-keys.js';
import { sizeOfEntry, type Entry } from '../entry.js';
import type { BatchWriter } from './batch-writer.js';
import { insertBatches } from './batches.js';

/** Up to this many rows of a table that refers to itself are put in order for its triggers. */
const MAX_SORTED = 100_000;

/** The new rows of one table of a cycle. */
export interface NewRows {
  model: Model;
  entries: Spool<Entry>;
}

/** Thrown to undo an insert that was only a trial. */
class TrialOver extends Error {}

/** A trigger may read the parent of the row being inserted, so there order matters even where keys allow any. */
export function sortParentsFirst({ model, entries: spool }: NewRows): void {
  if (!model.table.hasTriggers || spool.length > MAX_SORTED) return;
  const entries = [...spool.drain()].flat();
  const selfReferences = model.references.filter(({ target }) => target === model);
  const parentFinders = selfReferences.map((reference) => parentFinder(reference, entries));
  const parentsOf = (child: Entry): Entry[] => parentFinders.flatMap((findParent) => findParent(child) ?? []);
  for (const entry of components(entries, parentsOf).flat()) spool.add(entry, sizeOfEntry(entry));
}

function parentFinder({ model, columns, targets }: Reference, entries: Entry[]): (child: Entry) => Entry | undefined {
  const pickOwnKey = picker(model, targets);
  const pickParentKey = picker(model, columns);
  const byKey = new Map<string, Entry>();
  for (const entry of entries) {
    const key = pickOwnKey(entry.cells);
    if (key) byKey.set(keyOf(key), entry);
  }
  return ({ cells }) => {
    const key = pickParentKey(cells);
    return key && byKey.get(keyOf(key));
  };
}

/** Inserts rows that refer to each other, all or none. When the database refuses them, it finds the record at fault. */
export async function insertCycle(session: Session, writer: BatchWriter, tables: NewRows[]): Promise<void> {
  const total = tables.reduce((sum, { entries }) => sum + entries.length, 0);
  if (total === 0) return;
  for (const { model } of tables) writer.beforeWrite(model);
  try {
    await session.attempt(() => session.writer.insertTogether(leadingBatches(tables, total)));
  } catch (error) {
    if (!isAboutOneRow(session, tables, error)) throw error;
    const shortest = await shortestRefusedRun(session, tables, { length: total, error });
    const { model, entry } = rowAt(tables, shortest.length - 1);
    const refusal = session.writer.explain(shortest.error, model.table) as Refusal;
    writer.reportRefusal(model, entry, { refusal, error: shortest.error });
    withholdAll(writer, tables);
  }
}

/** The first rows of a cycle, whose insert the database refused with this error. */
interface RefusedRun {
  length: number;
  error: unknown;
}

/** A binary search. The record at fault is the last one of the shortest run that is refused. */
async function shortestRefusedRun(session: Session, tables: NewRows[], whole: RefusedRun): Promise<RefusedRun> {
  let acceptedLength = 0;
  let refused = whole;
  while (refused.length - acceptedLength > 1) {
    const length = Math.floor((acceptedLength + refused.length) / 2);
    try {
      await session.attempt(async () => {
        await session.writer.insertTogether(leadingBatches(tables, length));
        throw new TrialOver();
      });
    } catch (error) {
      if (isAboutOneRow(session, tables, error)) refused = { length, error };
      else acceptedLength = length;
    }
  }
  return refused;
}

/** A broken reference doesn't count, since a part of a cycle may well lack rows that it refers to. */
function isAboutOneRow(session: Session, tables: NewRows[], error: unknown): boolean {
  if (error instanceof TrialOver) return false;
  const { model } = tables[0] as NewRows;
  const refusal = session.writer.explain(error, model.table);
  return refusal !== undefined && refusal.kind !== 'reference';
}

/** The first `length` rows of the cycle. */
function* leadingBatches(tables: NewRows[], length: number): Generator<Batch> {
  let remaining = length;
  for (const { model, entries } of tables) {
    for (const batch of entries.batches()) {
      const leading = batch.slice(0, remaining);
      yield* insertBatches(model, leading);
      remaining -= leading.length;
      if (remaining === 0) return;
    }
  }
}

function rowAt(tables: NewRows[], index: number): { model: Model; entry: Entry } {
  let offset = index;
  for (const { model, entries } of tables) {
    for (const batch of entries.batches()) {
      const entry = batch[offset];
      if (entry) return { model, entry };
      offset -= batch.length;
    }
  }
  throw new RangeError(`The cycle has no row ${index}.`);
}

function withholdAll(writer: BatchWriter, tables: NewRows[]): void {
  for (const { model, entries } of tables) {
    for (const batch of entries.batches()) {
      for (const entry of batch) writer.withhold(model, entry);
    }
  }
}
