import type { Row } from '../backends/schema.js';
import { inBatches } from '../collections/slices.js';
import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import type { ManyToMany, Model, Polymorphic, Reference } from '../models/model.js';
import { sizeOf } from '../values/size.js';
import { ownedLists } from './lists.js';
import { PolymorphicReader } from './polymorphic-reader.js';
import { ReferenceReader } from './reference-reader.js';
import type { DumpSource } from './source.js';

const ROWS_PER_BATCH = 2000;

/** Rows of one model that a search has found. A row is in a group at most once, and a group can be read only once. */
export interface Found {
  model: Model;
  groups: Iterable<Row>[];
}

/** The rows that some others refer to, with a group for each of those. */
export interface FoundParents extends Found {
  reference: Reference;
  groups: Row[][];
}

export interface ReferrerOptions {
  excluded?: Model[];
  /** All the rows that the caller will ask about, these included. A later row's referrers may then be found early. */
  allRows?: Spool<Row>;
}

/** The list whose join table points at its items through this reference, if there is one. */
function listEndingIn(reference: Reference): ManyToMany | undefined {
  const lists = reference.model.references.flatMap(({ target }) => ownedLists(target));
  return lists.find(({ to }) => to === reference);
}

/**
 * The rules of what an export follows from some rows of one model. A `RowGraph` and a `Slice` both grow by them. Where
 * a method takes `excluded`, it finds no row of those models.
 */
export class Relations {
  private readonly referenceReaders = new Map<Reference, ReferenceReader>();
  private readonly polymorphicReaders = new Map<Polymorphic, PolymorphicReader>();
  private readonly polymorphicModels: Model[];

  constructor(
    private readonly source: DumpSource,
    private readonly storage: Storage,
  ) {
    this.polymorphicModels = source.workspace.models.all.filter(({ polymorphic }) => polymorphic.length > 0);
  }

  private referenceReader(reference: Reference): ReferenceReader {
    const reader = this.referenceReaders.get(reference) ?? new ReferenceReader(this.source, this.storage, reference);
    this.referenceReaders.set(reference, reader);
    return reader;
  }

  private polymorphicReader(model: Model, link: Polymorphic): PolymorphicReader {
    const reader = this.polymorphicReaders.get(link) ?? new PolymorphicReader(this.source, this.storage, model, link);
    this.polymorphicReaders.set(link, reader);
    return reader;
  }

  /** A row that is referred to is needed, so it is found whatever its scope. */
  async followForward(reference: Reference, rows: Row[]): Promise<FoundParents> {
    const groups = await this.referenceReader(reference).parents(rows);
    return { model: reference.target, reference, groups };
  }

  /** The rows within their scope that refer to these through the reference. `allRows` is as for `referrers`. */
  async followBackward(reference: Reference, rows: Row[], allRows?: Spool<Row>): Promise<Found> {
    const reader = this.referenceReader(reference);
    const groups = await (allRows ? reader.referrersAhead(rows, allRows) : reader.referrers(rows));
    return { model: reference.model, groups };
  }

  /** The rows that these refer to through some of their references. One that a mask nulls leads nowhere. */
  async parentsThrough(references: Reference[], rows: Row[]): Promise<FoundParents[]> {
    const found: FoundParents[] = [];
    for (const reference of references) {
      if (!this.source.masks.nullsAny(reference.columns)) found.push(await this.followForward(reference, rows));
    }
    return found;
  }

  /** The rows that these refer to directly. */
  async parents(model: Model, rows: Row[], excluded: Model[] = []): Promise<FoundParents[]> {
    const references = model.references.filter(({ target }) => !excluded.includes(target));
    const found = await this.parentsThrough(references, rows);
    for (const link of model.polymorphic) {
      const linkReader = this.polymorphicReader(model, link);
      const targets = await linkReader.targetsOf(rows);
      for (const target of new Set(targets)) {
        if (!target || excluded.includes(target)) continue;
        const reader = linkReader.readerFor(target);
        const groups = await reader.parents(rows.map((row, i) => (targets[i] === target ? row : undefined)));
        found.push({ model: target, reference: reader.reference, groups });
      }
    }
    return found;
  }

  /** The rows of join tables that hold these rows' lists. */
  async *links(model: Model, rows: Row[], excluded: Model[] = []): AsyncGenerator<Found> {
    for (const { from, to } of ownedLists(model)) {
      if (excluded.includes(from.model) || excluded.includes(to.target)) continue;
      yield await this.followBackward(from, rows);
    }
  }

  /** The rows that refer to these directly. A row that lists one of them counts as referring to it. */
  async *referrers(model: Model, rows: Row[], { excluded = [], allRows }: ReferrerOptions): AsyncGenerator<Found> {
    for (const reference of model.referencedBy) {
      // A join table's rows are left out if the model at their other end is.
      const outgoingLists = ownedLists(model).filter(({ from }) => from === reference);
      const incomingList = listEndingIn(reference);
      const isExcluded =
        excluded.includes(reference.model) ||
        outgoingLists.some(({ to }) => excluded.includes(to.target)) ||
        (incomingList !== undefined && excluded.includes(incomingList.from.target));
      if (isExcluded) continue;

      const found = await this.followBackward(reference, rows, allRows);
      if (incomingList) yield* this.withOwners(found, incomingList);
      else yield found;
    }
    // A polymorphic link holds a key of one column.
    if (model.table.primaryKey.length !== 1) return;
    for (const referrer of this.polymorphicModels) {
      if (excluded.includes(referrer)) continue;
      for (const link of referrer.polymorphic) yield await this.polymorphicReferrers(referrer, link, model, rows);
    }
  }

  /** The owners of some links, a batch at a time, and then the links themselves. */
  private async *withOwners({ model, groups }: Found, list: ManyToMany): AsyncGenerator<Found> {
    for (const group of groups) {
      const kept = this.storage.spool<Row>();
      for (const links of inBatches(group, ROWS_PER_BATCH)) {
        for (const link of links) kept.add(link, sizeOf(link));
        yield await this.followForward(list.from, links);
      }
      yield { model, groups: [kept.drainItems()] };
    }
  }

  private async polymorphicReferrers(model: Model, link: Polymorphic, target: Model, rows: Row[]): Promise<Found> {
    const linkReader = this.polymorphicReader(model, link);
    const groups: Iterable<Row>[] = [];
    for (const group of await linkReader.readerFor(target).referrers(rows)) {
      const kept = this.storage.spool<Row>();
      for (const candidates of inBatches(group, ROWS_PER_BATCH)) {
        const targets = await linkReader.targetsOf(candidates);
        for (const row of candidates.filter((_, i) => targets[i] === target)) kept.add(row, sizeOf(row));
      }
      groups.push(kept.drainItems());
    }
    return { model, groups };
  }
}
