import type { Column, Row } from '../backends/schema.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { sameValue } from '../values/write.js';
import type { KeyStore } from '../collections/key-store.js';
import { identityOf, isPlaceholder, isValue, OMITTED, type Entry } from './entry.js';
import { keyOf, placesOf } from '../models/row-keys.js';
import type { ModelIntake } from './intake.js';
import type { Load } from './load.js';
import type { Part } from './part.js';
import type { References } from './references.js';

/** Pairs records with the rows that they stand for, and drops those that are not to be written at all. */
export class Matcher {
  private readonly part: Part;
  /** The columns that are read back, which are all that anything is compared with or referred to by. */
  private readonly fetched: Column[];
  private readonly required: Column[];
  /** Where a collation may give two keys one row, the rows that have been matched, and by which record. */
  private readonly matched: KeyStore | undefined;

  constructor(
    private readonly load: Load,
    private readonly intake: ModelIntake,
    private readonly references: References,
  ) {
    const { model, given } = (this.part = intake.part);
    const { columns, hasTriggers } = model.table;
    const needed = [
      ...identityOf(model),
      ...(naturalKeyOf(model)?.columns ?? []),
      ...model.referencedBy.flatMap(({ targets }) => targets),
      ...model.references.flatMap((reference) => (reference.columns.length > 1 ? reference.columns : [])),
    ];
    this.fetched = columns.filter((column, i) => given[i] === true || needed.includes(column));
    this.matched = identityOf(model).some(({ type }) => type.kind === 'text') ? load.storage.keyStore() : undefined;
    // A trigger may fill a column in.
    this.required = hasTriggers ? [] : columns.filter((c) => !c.nullable && !c.hasDefault && !c.generated);
  }

  private async attachRows(batch: Entry[]): Promise<void> {
    const { load, part, fetched } = this;
    const { model } = part;
    const { table } = model;
    const [open, keys]: [Entry[], Row[]] = [[], []];
    for (const entry of batch) {
      const key = entry.fresh ? undefined : part.identity(entry.cells);
      if (key && !(load.options.dryRun && key.some(isPlaceholder))) keys[open.push(entry) - 1] = key;
    }
    const lock = part.policy === 'keep-edits' && !load.options.dryRun;
    const found =
      keys.length > 0
        ? await load.session.reader.find({ table, by: identityOf(model), keys, columns: fetched, lock })
        : [];
    const sources =
      fetched.length < table.columns.length ? table.columns.map((column) => fetched.indexOf(column)) : undefined;
    open.forEach((entry, i) => {
      const [row, other] = found[i] ?? [];
      if (row) entry.stored = sources?.map((source) => row[source] ?? null) ?? row;
      const stored = row && this.matched && keyOf(part.identity(entry.stored ?? []) ?? []);
      const twin = stored === undefined ? undefined : this.matched?.get(stored);
      if (stored !== undefined) this.matched?.set(stored, load.sourceOf(entry));
      if (!other && !twin) return;
      load.fault(
        load.placeOf(model, entry),
        twin ? `the database holds its key equal to that of the record at ${twin}` : 'several rows have this key',
      );
      entry.faulty = true;
    });
  }

  /** Where a record and its row differ in natural key, references by either go on finding the row. */
  private keepNames(batch: Entry[]): void {
    const { part } = this;
    const finders = naturalKeyOf(part.model) ? this.references.findersOf(part.model) : [];
    for (const { cells, stored } of finders.length > 0 ? batch : []) {
      if (!stored) continue;
      const row = cells.map((cell, i) => (cell === OMITTED ? (stored[i] ?? null) : cell));
      if (keyOf(part.naturalKey(row) ?? []) === keyOf(part.naturalKey(stored) ?? [])) continue;
      for (const finder of finders) {
        finder.promise(row);
        finder.alias(stored, row);
      }
    }
  }

  /** A row that the application made under the record's key is not the one that other records refer to. */
  private disownIfForeign({ cells, stored = [] }: Entry): void {
    const { model } = this.part;
    const telling = this.part.naturalKey(cells) ? naturalKeyOf(model)?.columns : undefined;
    const differs = (column: Column, i: number): boolean =>
      (telling?.includes(column) ?? true) && isValue(cells[i]) && !sameValue(cells[i], stored[i], column.type);
    if (!model.table.columns.some(differs)) return;
    // Under insert-only, whichever row has the pk stands for the record. It still doesn't have the record's name.
    const spared = this.part.policy === 'insert-only' ? this.references.keyFindersOf(model) : [];
    for (const finder of this.references.findersOf(model)) if (!spared.includes(finder)) finder.disown(cells);
  }

  /** Whether `initial_data` may insert this row. */
  private admitsInitial(entry: Entry): boolean {
    const { load, part } = this;
    const { model } = part;
    const [key, name] = [entry.fresh ? undefined : part.identity(entry.cells), part.naturalKey(entry.cells)];
    if (!key && !name) {
      const fields = naturalKeyOf(model)?.columns.map((column) => model.fieldName(column));
      const advice = fields ? `or give ${fields.join(' and ')}` : `or set a naturalKey for ${model.label}`;
      load.fault(
        load.placeOf(model, entry),
        `this row has neither a pk nor a natural key, so each run would add it again. Give it a pk, ${advice}`,
      );
      return false;
    }
    if (part.policy !== 'keep-edits' || !load.baseline?.noteDeleted(model, { key, name })) return true;
    load.countsOf(model).kept++;
    load.note(model, entry, { action: 'keep', fields: [], reason: 'it was deleted here, and stays deleted' });
    return false;
  }

  private admitsNew(entry: Entry, requiredPlaces: number[], hasNamesake: boolean): boolean {
    const { load, part } = this;
    if (entry.faulty || (load.options.initial && !this.admitsInitial(entry))) return false;
    if (hasNamesake) {
      load.countsOf(part.model).kept++;
      load.note(part.model, entry, { action: 'conflict', fields: [], reason: 'another row has its natural key' });
      return false;
    }
    this.intake.fillDefaults(entry);
    for (const place of requiredPlaces) {
      if (entry.cells[place] !== OMITTED) continue;
      const field = part.model.fieldName(part.model.table.columns[place] as Column);
      load.fault(load.placeOf(part.model, entry), `the field "${field}" is missing, and its column has no default`);
      entry.faulty = true;
    }
    return !entry.faulty;
  }

  /** The new records whose natural key is that of a row which `initial_data` did not give it. */
  private async namesakes(batch: Entry[]): Promise<Set<Entry>> {
    const { load, part } = this;
    const { model } = part;
    const { table } = model;
    const by = naturalKeyOf(model)?.columns ?? [];
    const isUnique = table.uniqueKeys.some(({ columns }) => columns.every((column) => by.includes(column)));
    if (part.policy === 'overwrite' || part.wasEmpty || !isUnique) return new Set();
    const named = batch.flatMap((entry) => {
      const name = entry.stored ? undefined : part.naturalKey(entry.cells);
      return name && !name.some((value) => value === null || isPlaceholder(value)) ? [{ entry, name }] : [];
    });
    const keys = named.map(({ name }) => name);
    const found = await load.session.reader.find({ table, by, keys, columns: identityOf(model) });
    const taken = named.filter(({ name }, i) => found[i]?.some((key) => !load.baseline?.gaveName(model, key, name)));
    return new Set(taken.map(({ entry }) => entry));
  }

  async match(batch: Entry[]): Promise<Entry[]> {
    const { load, part } = this;
    if (!part.wasEmpty) {
      await this.attachRows(batch);
      this.keepNames(batch);
    }
    const [requiredPlaces, namesakes] = [placesOf(part.model, this.required), await this.namesakes(batch)];
    return batch.filter((entry) => {
      const key = load.baseline && entry.stored && part.identity(entry.stored);
      if (key && !load.baseline?.hold(part.model, key) && part.policy !== 'overwrite') this.disownIfForeign(entry);
      if (entry.stored ? !entry.faulty : this.admitsNew(entry, requiredPlaces, namesakes.has(entry))) return true;
      if (entry.faulty) load.incomplete.add(part.model);
      this.references.withhold(part.model, entry);
      return false;
    });
  }
}
