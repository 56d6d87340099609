import type { Column, Row } from '../backends/schema.js';
import type { Model, Reference } from '../models/model.js';
import { naturalKeyOf, type NaturalKey } from '../models/natural-key.js';
import type { Value } from '../values/types.js';
import { showField } from '../values/write.js';
import { naturalPicker, OMITTED, type Cell, type Entry } from './entry.js';
import { keyOf, picker, placesOf } from '../models/row-keys.js';
import { AMBIGUOUS, Finder, MISSING, WITHHELD, type Found } from './finder.js';
import type { Load } from './load.js';
import { plainCell } from './report.js';

/**
 * Resolves natural keys and checks that each reference leads somewhere. The databases' own checks name no record,
 * some wait for the commit, and none runs in a dry run.
 */
export class References {
  /** How many records have been left out. */
  withheld = 0;
  private readonly finders = new Map<Model, Map<string, Finder>>();

  constructor(private readonly load: Load) {}

  private finder({ target, targets }: Reference, key?: NaturalKey): Finder {
    const finders = this.finders.get(target) ?? new Map<string, Finder>();
    const signature = `${key ? 'named' : 'keyed'} ${placesOf(target, targets).join()}`;
    const finder =
      finders.get(signature) ??
      (key
        ? new Finder(this.load, target, key.columns, naturalPicker(target), targets[0])
        : new Finder(this.load, target, targets, picker(target, targets)));
    this.finders.set(target, finders.set(signature, finder));
    return finder;
  }

  /** Every way in which a row of this model can be referred to. */
  findersOf(model: Model): Finder[] {
    const key = naturalKeyOf(model);
    const all = model.referencedBy.flatMap((reference) =>
      key && reference.columns.length === 1
        ? [this.finder(reference), this.finder(reference, key)]
        : [this.finder(reference)],
    );
    return [...new Set(all)];
  }

  /** Those that go by its primary key. */
  keyFindersOf(model: Model): Finder[] {
    const byKey = model.referencedBy.filter(({ targets }) =>
      targets.every((column) => model.table.primaryKey.includes(column)),
    );
    return [...new Set(byKey.map((reference) => this.finder(reference)))];
  }

  /** For when rows that have been looked up may yet change. */
  forgetAnswers(): void {
    for (const finders of this.finders.values()) for (const finder of finders.values()) finder.forgetAnswers();
  }

  /** Leaves a record out, and with it those that need its row. */
  withhold(model: Model, entry: Entry): void {
    this.withheld++;
    for (const finder of this.findersOf(model)) finder.withhold(entry.cells);
  }

  /** The values that flattened natural keys stand for in the reference's column. */
  private async byName(reference: Reference, names: Value[][]): Promise<Found[]> {
    const key = naturalKeyOf(reference.target) as NaturalKey;
    const rows: Found[][] = names.map(() => []);
    let offset = 0;
    for (const { nested } of key.parts) {
      const slices = names.map((name) => name.slice(offset, offset + (nested?.key.leaves.length ?? 1)));
      const given = slices.filter((slice) => slice.some((value) => value !== null));
      const found = nested && (await this.byName(nested.reference, given)).reverse();
      slices.forEach((slice, i) =>
        rows[i]?.push((found && slice.some((v) => v !== null) ? found.pop() : slice[0]) ?? null),
      );
      offset += nested?.key.leaves.length ?? 1;
    }
    const failure = (row: Found[]): Found | undefined => row.find((value) => typeof value === 'number');
    const found = (await this.finder(reference, key).find(rows.filter((row) => !failure(row)) as Row[])).reverse();
    return rows.map((row) => failure(row) ?? found.pop() ?? MISSING);
  }

  /** The value for each cell of a reference of one column, or why there is none. */
  async resolve(reference: Reference, cells: Cell[]): Promise<Found[]> {
    const names = cells.filter((cell) => Array.isArray(cell));
    const named = names.length > 0 ? (await this.byName(reference, names)).reverse() : [];
    const values = cells.map((cell) => (Array.isArray(cell) ? (named.pop() as Found) : (cell as Value)));
    if (reference.partial || names.length === cells.length) return values;
    const checked = (
      await this.finder(reference).find(values.filter((v) => typeof v === 'string').map((v) => [v]))
    ).reverse();
    return values.map((value) => {
      const answer = typeof value === 'string' ? checked.pop() : value;
      return typeof answer === 'number' ? answer : value;
    });
  }

  /** Reports a reference that leads nowhere. The result says whether the rest of the record still stands. */
  refuse(model: Model, entry: Entry, field: string, given: unknown, { target }: Reference, why: Found): boolean {
    const { load } = this;
    const subject = `${field}: ${showField(field, given)}`;
    if (why === WITHHELD) {
      const reason = `${entry.stored ? 'only in part, since ' : ''}${subject} refers to a row of ${target.label} that is not being installed`;
      if (!load.options.onFault) load.note(model, entry, { action: 'conflict', fields: [], reason });
      return entry.stored !== undefined;
    }
    const problem =
      why === AMBIGUOUS
        ? `matches several rows of ${target.label}`
        : `refers to a row of ${target.label} that does not exist`;
    load.fault(load.placeOf(model, entry), `${subject} ${problem}`);
    entry.faulty = true;
    return false;
  }

  /** The entries whose references all lead somewhere, with values in place of natural keys. */
  async settle(model: Model, batch: Entry[], references = model.references): Promise<Entry[]> {
    const dropped = new Set<Entry>();
    // Keys of several columns come last, since a column of theirs may hold a natural key for another reference.
    for (const reference of references.toSorted((a, b) => a.columns.length - b.columns.length)) {
      const { columns } = reference;
      const [places, finder] = [placesOf(model, columns), this.finder(reference)];
      const [place = 0] = places;
      const keyFor = ({ cells, stored }: Entry): Row | undefined => {
        const values = places.map((i) => (cells[i] === OMITTED ? stored?.[i] : cells[i]));
        return places.some((i) => cells[i] !== OMITTED) && values.every((v) => typeof v === 'string')
          ? values
          : undefined;
      };
      const isOpen = (entry: Entry): boolean => {
        if (columns.length > 1) {
          const key = reference.partial || reference.period ? undefined : keyFor(entry);
          return key !== undefined && finder.known(keyOf(key)) === undefined;
        }
        const cell = entry.cells[place];
        return typeof cell === 'string'
          ? cell !== entry.stored?.[place] && finder.known(cell) === undefined
          : Array.isArray(cell);
      };
      const open = batch.filter(isOpen);
      if (open.length === 0) continue;
      const found = await (columns.length > 1
        ? finder.find(open.map((entry) => keyFor(entry) ?? []))
        : this.resolve(
            reference,
            open.map(({ cells }) => cells[place] as Cell),
          ));
      open.forEach((entry, i) => {
        const answer = found[i] as Found;
        if (typeof answer !== 'number') return void (columns.length === 1 && (entry.cells[place] = answer));
        const given = places.map((at, j) => plainCell(entry.cells[at], columns[j] as Column));
        const field = columns.map((column) => model.fieldName(column)).join(', ');
        if (!this.refuse(model, entry, field, given.length > 1 ? given : given[0], reference, answer)) {
          dropped.add(entry);
        } else for (const at of places) if (entry.cells[at] !== entry.stored?.[at]) entry.cells[at] = OMITTED;
      });
    }
    for (const entry of dropped) {
      this.withhold(model, entry);
      this.load.incomplete.add(model);
      this.load.countsOf(model).kept++;
    }
    return dropped.size > 0 ? batch.filter((entry) => !dropped.has(entry)) : batch;
  }
}
