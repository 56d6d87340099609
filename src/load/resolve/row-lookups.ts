import type { RowReader } from '../../backends/reader.js';
import type { Storage } from '../../collections/storage.js';
import type { Model, Reference } from '../../models/model.js';
import { naturalKeyOf, type NaturalKey } from '../../models/natural-key.js';
import { columnIndexesOf, keyOf, picker } from '../../models/row-keys.js';
import type { Value } from '../../values/types.js';
import type { Cell, Entry } from '../entry.js';
import { naturalKeyColumns, naturalKeyPicker } from '../keys.js';
import { isFailure, KeyLookup, MISSING, WITHHELD, type Answer, type LookupKey } from './key-lookup.js';

/** Whether the reference goes by its target's primary key, and not by another unique key. */
export function isByPrimaryKey({ target, targets }: Reference): boolean {
  return targets.every((column) => target.table.primaryKey.includes(column));
}

/** Where a reference by an earlier natural key leads. */
export interface Redirect {
  newKey: Value[];
  /** It leads there even if another row has the earlier key now. */
  isFinal: boolean;
}

/** Finds the rows that references name, as the database will have them once the load is done. */
export class RowLookups {
  private readonly bySignature = new Map<string, KeyLookup>();
  private readonly byTarget = new Map<Model, KeyLookup[]>();
  private readonly rivals = new Map<string, string>();
  /** For each model, the renamed rows, by their earlier natural keys. */
  private readonly redirects = new Map<Model, Map<string, Redirect>>();

  constructor(
    private readonly reader: RowReader,
    private readonly storage: Storage,
    /** Whether a model's records were passed over for now, so that a missing row of it is no fault. */
    readonly isBehind: (model: Model) => boolean,
  ) {}

  /** The lookup that checks whether a row has the values that this reference gives. */
  byValue({ target, targets }: Reference): KeyLookup {
    const signature = `value ${columnIndexesOf(target, targets).join()} ${target.table.name}`;
    return (
      this.bySignature.get(signature) ??
      this.create(signature, { model: target, columns: targets, pick: picker(target, targets) })
    );
  }

  /** The lookup that turns a natural key into the value that this reference, of one column, should hold. */
  private byName({ target, targets }: Reference): KeyLookup {
    const signature = `name ${columnIndexesOf(target, targets).join()} ${target.table.name}`;
    return (
      this.bySignature.get(signature) ??
      this.create(signature, {
        model: target,
        columns: naturalKeyColumns(target),
        pick: naturalKeyPicker(target),
        wanted: targets[0],
      })
    );
  }

  private create(signature: string, key: Omit<LookupKey, 'whenAbsent'>): KeyLookup {
    const whenAbsent = this.isBehind(key.model) ? WITHHELD : MISSING;
    const lookup = new KeyLookup({ ...key, whenAbsent }, this.reader, this.storage);
    this.bySignature.set(signature, lookup);
    return lookup;
  }

  /** A lookup for every way in which a row of this model can be referred to. */
  private lookupsOf(model: Model): KeyLookup[] {
    const cached = this.byTarget.get(model);
    if (cached) return cached;
    const lookups = new Set<KeyLookup>();
    for (const reference of model.referencedBy) {
      lookups.add(this.byValue(reference));
      if (naturalKeyOf(model) && reference.columns.length === 1) lookups.add(this.byName(reference));
    }
    this.byTarget.set(model, [...lookups]);
    return [...lookups];
  }

  private primaryKeyLookupsOf(model: Model): Set<KeyLookup> {
    const references = model.referencedBy.filter(isByPrimaryKey);
    return new Set(references.map((reference) => this.byValue(reference)));
  }

  /** Lets references find a row before it is written. */
  promise(model: Model, cells: Cell[]): void {
    for (const lookup of this.lookupsOf(model)) lookup.promise(cells);
  }

  /** Lets the natural key in `formerCells` go on finding the row that has `cells`. */
  alias(model: Model, formerCells: Cell[], cells: Cell[]): void {
    for (const lookup of this.lookupsOf(model)) lookup.alias(formerCells, cells);
  }

  /** Lets an earlier natural key stand for the new one. */
  redirect(model: Model, formerKey: Value[], redirect: Redirect): void {
    const redirects = this.redirects.get(model) ?? new Map<string, Redirect>();
    this.redirects.set(model, redirects.set(keyOf(formerKey), redirect));
  }

  /** Says that a record is left out, so that the records which need its row are held back too. */
  withhold(model: Model, { cells }: Entry): void {
    for (const lookup of this.lookupsOf(model)) lookup.withhold(cells);
  }

  /** Says that the row which has this record's keys is not the one that other records mean by them. */
  markForeign(model: Model, { cells }: Entry, { exceptByPrimaryKey }: { exceptByPrimaryKey: boolean }): void {
    const exempt = exceptByPrimaryKey ? this.primaryKeyLookupsOf(model) : undefined;
    for (const lookup of this.lookupsOf(model)) {
      if (!exempt?.has(lookup)) lookup.markForeign(cells);
    }
  }

  /** Spares the queries for these rows' primary keys, which are known to be in the database. */
  markPresent(model: Model, entries: Entry[]): void {
    for (const lookup of this.primaryKeyLookupsOf(model)) {
      for (const { cells } of entries) lookup.markPresent(cells);
    }
  }

  /** For when rows that have been looked up may yet change. */
  forgetValues(): void {
    for (const lookup of this.bySignature.values()) lookup.forgetValues();
  }

  /** For each cell of a reference of one column, the value that the column should hold, or why there is none. */
  async resolve(reference: Reference, cells: Cell[]): Promise<Answer[]> {
    const values = await answerInBulk(cells, {
      needsLookup: isNaturalKey,
      lookUp: (names) => this.resolveNames(reference, names as Value[][]),
      otherwise: (cell) => cell as Value,
    });
    if (reference.partial || cells.every(isNaturalKey)) return values;
    return answerInBulk(values, {
      needsLookup: (value) => typeof value === 'string',
      lookUp: (unchecked) => this.checkValues(reference, unchecked as string[]),
      otherwise: (value) => value,
    });
  }

  /** Each value itself if a row has it, and otherwise the failure. */
  private async checkValues(reference: Reference, values: string[]): Promise<Answer[]> {
    const answers = await this.byValue(reference).find(values.map((value) => [value]));
    return answers.map((answer, i) => (isFailure(answer) ? answer : (values[i] as string)));
  }

  /** The values of the natural key's own columns for these names, leaving out any that names a row which is not there. */
  async naturalKeysOf(model: Model, names: Value[][]): Promise<Value[][]> {
    const keys = await this.unflatten(naturalKeyOf(model) as NaturalKey, names);
    return keys.filter(isComplete) as Value[][];
  }

  /** A natural key in a fixture is flat: where it includes a reference, that row's natural key stands in its place. */
  private async unflatten({ parts }: NaturalKey, names: Value[][]): Promise<Answer[][]> {
    const keys: Answer[][] = names.map(() => []);
    let offset = 0;
    for (const { nested } of parts) {
      const start = offset;
      const end = start + (nested ? nested.key.leaves.length : 1);
      const values = nested
        ? await this.resolveNestedNames(
            nested.reference,
            names.map((name) => name.slice(start, end)),
          )
        : names.map((name) => name[start] as Value);
      keys.forEach((key, i) => key.push(values[i] as Answer));
      offset = end;
    }
    return keys;
  }

  private async resolveNames(reference: Reference, names: Value[][]): Promise<Answer[]> {
    const naturalKey = naturalKeyOf(reference.target) as NaturalKey;
    if (!naturalKey.parts.some(({ nested }) => nested)) return this.findNamed(reference, names, names);
    const keys = await this.unflatten(naturalKey, names);
    const completeNames = names.filter((_, i) => isComplete(keys[i]));
    return answerInBulk(keys, {
      needsLookup: isComplete,
      lookUp: (complete) => this.findNamed(reference, complete as Value[][], completeNames),
      otherwise: (key) => key.find(isFailure) ?? MISSING,
    });
  }

  /** Each of `keys` has the values of the natural key's own columns, and `names` the same as a fixture spells it. */
  private async findNamed(reference: Reference, keys: Value[][], names: Value[][]): Promise<Answer[]> {
    const lookup = this.byName(reference);
    const answers = await lookup.find(keys);
    for (const [i, key] of lookup.rivals.size > 0 ? keys.entries() : []) {
      const rivals = lookup.rivals.get(keyOf(key));
      if (rivals) this.rivals.set(`${reference.target.label} ${keyOf(names[i] as Value[])}`, rivals);
    }
    const redirects = this.redirects.get(reference.target);
    if (!redirects) return answers;
    const answered = keys.map((key, i) => ({ answer: answers[i] as Answer, ...redirects.get(keyOf(key)) }));
    return answerInBulk(answered, {
      needsLookup: ({ answer, newKey, isFinal }) => isFinal === true || (answer === MISSING && newKey !== undefined),
      lookUp: (renamed) => lookup.find(renamed.map(({ newKey }) => newKey as Value[])),
      otherwise: ({ answer }) => answer,
    });
  }

  /** The names of the rows that have a natural key which was found to be ambiguous. */
  rivalsFor(target: Model, name: Value[]): string | undefined {
    return this.rivals.get(`${target.label} ${keyOf(name)}`);
  }

  /** A nested natural key that is all nulls stands for a null reference. */
  private resolveNestedNames(reference: Reference, names: Value[][]): Promise<Answer[]> {
    return answerInBulk(names, {
      needsLookup: (name) => name.some((value) => value !== null),
      lookUp: (nonNull) => this.resolveNames(reference, nonNull),
      otherwise: () => null,
    });
  }
}

const isComplete = (key: Answer[] | undefined): boolean => key?.some(isFailure) === false;
const isNaturalKey = (cell: Cell): boolean => Array.isArray(cell);

interface BulkQuestion<Item> {
  needsLookup: (item: Item) => boolean;
  lookUp: (items: Item[]) => Promise<Answer[]>;
  otherwise: (item: Item) => Answer;
}

/** One answer for each item, with a single call of `lookUp` for all the items that need it. */
async function answerInBulk<Item>(items: Item[], question: BulkQuestion<Item>): Promise<Answer[]> {
  const { needsLookup, lookUp, otherwise } = question;
  if (items.length > 0 && items.every(needsLookup)) return lookUp(items);
  const asked = items.filter(needsLookup);
  const answers = asked.length > 0 ? await lookUp(asked) : [];
  const remaining = answers.values();
  return items.map((item) => (needsLookup(item) ? (remaining.next().value as Answer) : otherwise(item)));
}
