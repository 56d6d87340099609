import type { Column } from '../backends/schema.js';
import { messageOf, SeedError, ValueError } from '../errors/seed-error.js';
import { isList, type Model } from '../models/model.js';
import type { ReadOptions } from '../values/read.js';
import type { Raw } from '../values/types.js';
import { describeValue, hideFields, showField } from '../values/write.js';
import type { FixtureRecord } from '../formats/record.js';
import { cellReader, converted, listReader } from './cells.js';
import { OMITTED, type Cell, type Entry } from './entry.js';
import { placesOf } from '../models/row-keys.js';
import type { Load } from './load.js';
import type { Part } from './part.js';
import { keyFields, plainCell } from './report.js';
import { rowName } from '../models/row-name.js';

/** Puts a field's value into an entry, or throws a ValueError. It is chosen once for each name. */
type Setter = (entry: Entry, raw: Raw, record: FixtureRecord) => void;

/** Stands for a record's own `pk`, since a column may have that name too. */
const RECORD_KEY = '\0pk';

class UnknownField extends Error {}

/** Turns one model's records into entries. */
export class ModelIntake {
  private readonly setters = [new Map<string, Setter>(), new Map<string, Setter>()] as const;
  private readonly blank: Cell[];
  private readonly keyPlaces: number[];
  private readonly defaults: ((entry: Entry) => void)[];
  private readonly problems: string[] = [];
  /** The field being read, for warnings, and the cells as the record's `pk` left them. */
  private readonly current = {
    entry: undefined as Entry | undefined,
    name: '',
    raw: undefined as unknown,
    recordKey: [] as Cell[],
  };

  constructor(
    private readonly load: Load,
    readonly part: Part,
  ) {
    const { model } = part;
    this.blank = model.table.columns.map(() => OMITTED);
    this.keyPlaces = placesOf(model, model.table.primaryKey);
    this.defaults = Object.entries(model.settings.defaults ?? {}).map(([name, given]) =>
      this.defaultSetter(name, given),
    );
  }

  private options(textual: boolean): ReadOptions {
    const { load, current, part } = this;
    const warn = (reason: string): void => {
      const place = current.entry ? load.placeOf(part.model, current.entry) : part.model.label;
      load.workspace.log.warn(
        `${place}: ${describeValue(current.name, current.raw, reason)}.`,
        `fit ${part.model.label} ${current.name}`,
      );
    };
    return { timeZone: load.workspace.config.timeZone, textual, warn };
  }

  private columnSetter(name: string, column: Column, textual: boolean): Setter {
    const { model } = this.part;
    const [place, read, convert] = [
      model.table.columns.indexOf(column),
      cellReader(model, column, this.options(textual)),
      converted(model, column),
    ];
    return (entry, raw, record) => {
      const value = convert ? convert(raw, record) : raw;
      if (value === undefined) return;
      const isJsonNull = value === null && column.type.kind === 'json' && record.jsonNull?.includes(name);
      const cell = isJsonNull ? 'null' : read(value, record.sheet && (record.sheet[name] ?? {}));
      const before = entry.cells[place];
      if (before === OMITTED) entry.cells[place] = cell;
      // A child model's key may be given as a pk and again as its parent's natural key.
      if (before === OMITTED || cell === OMITTED || before === cell || Array.isArray(before) !== Array.isArray(cell)) {
        return;
      }
      const earlier = showField(name, plainCell(before, column));
      if (this.current.recordKey[place] !== before) {
        throw new ValueError(`contradicts ${earlier}, which the record also gives for ${column.name}`);
      }
      // As in Django, the key's own column beats the record's pk.
      entry.cells[place] = cell;
      this.load.workspace.log.warn(
        `${this.load.placeOf(model, entry)}: the pk ${earlier} is ignored, because "${name}" is the key's own column.`,
        `two keys ${model.label}`,
      );
    };
  }

  private ignorer(name: string, why: string): Setter {
    const { load, part } = this;
    return (entry) => {
      load.workspace.log.warn(
        `${load.placeOf(part.model, entry)}: "${name}" is ignored, because ${why}.`,
        `ignored ${part.model.label} ${name}`,
      );
    };
  }

  private setterFor(name: string, textual: boolean): Setter {
    const { model } = this.part;
    const [key, second] = model.table.primaryKey;
    if (name === RECORD_KEY) {
      return second
        ? this.compositeSetter(textual)
        : key && !key.generated
          ? this.columnSetter('pk', key, textual)
          : this.setterFor('pk', textual);
    }
    const field = model.field(name);
    if (field && isList(field)) {
      const read = listReader(field, this.options(textual));
      return (entry, raw, { sheet }) => void ((entry.lists ??= {})[field.name] = read(raw, sheet?.[name]));
    }
    if (field) {
      return field.generated ? this.ignorer(name, 'the database computes it') : this.columnSetter(name, field, textual);
    }
    if (name.trim().toLowerCase() === 'pk' && model.table.primaryKey.length > 1) return this.compositeSetter(textual);
    const ancestor = model.ancestors.find((other) => other.column(name));
    if (ancestor) return this.ignorer(name, `it belongs to the parent model, ${ancestor.label}`);
    if (this.load.options.ignoreNonexistent) return () => undefined;
    return (_, raw) => {
      const advice = Array.isArray(raw) ? ' A list whose join table is not found needs the manyToMany setting.' : '';
      if (name !== 'pk') throw new UnknownField(model.noSuchField(name) + advice);
      if (raw !== null) throw new ValueError(`cannot be used: ${model.table.name} has no primary key`);
    };
  }

  private compositeSetter(textual: boolean): Setter {
    const { primaryKey } = this.part.model.table;
    const setters = primaryKey.map((column) => this.columnSetter(column.name, column, textual));
    return (entry, raw, record) => {
      if (raw === null) return;
      // Django puts the list in an XML attribute as JSON.
      const list: unknown = typeof raw === 'string' && /^\[.*\]$/.test(raw) ? parseKey(raw) : raw;
      if (!Array.isArray(list) || list.length !== setters.length) {
        throw new ValueError(`is not a list of [${primaryKey.map(({ name }) => name).join(', ')}]`);
      }
      for (const [i, set] of setters.entries()) set(entry, list[i] as Raw, record);
    };
  }

  private set(entry: Entry, name: string, raw: Raw, record: FixtureRecord): void {
    const { problems } = this;
    const textual = record.textual ?? false;
    const setters = this.setters[textual ? 1 : 0];
    let setter = setters.get(name);
    if (!setter) setters.set(name, (setter = this.setterFor(name, textual)));
    this.current.name = name === RECORD_KEY ? 'pk' : name;
    this.current.raw = raw;
    try {
      setter(entry, raw, record);
    } catch (error) {
      if (error instanceof UnknownField) return void problems.push(error.message);
      if (!(error instanceof ValueError)) throw error;
      problems.push(describeValue(this.current.name, raw, error.message));
      entry.faulty = true;
    }
  }

  take(record: FixtureRecord, file: number): void {
    const { load, part } = this;
    const { pk, fields, line } = record;
    const entry: Entry = { file, line, cells: this.blank.slice() };
    this.current.entry = entry;
    if (pk !== undefined) this.set(entry, RECORD_KEY, pk, record);
    for (const place of this.keyPlaces) this.current.recordKey[place] = entry.cells[place] as Cell;
    for (const name in fields) this.set(entry, name, fields[name] as Raw, record);
    // The key may come after the field at fault, so the place is named only now.
    for (let problem = this.problems.shift(); problem; problem = this.problems.shift()) {
      const key = keyFields(part.model, entry.cells);
      load.fault(
        `${load.sourceOf(entry)}: ${rowName(part.model.label, pk == null || 'pk' in key ? key : { pk })}`,
        problem,
      );
    }
    part.add(entry);
  }

  private defaultSetter(name: string, given: unknown): (entry: Entry) => void {
    const { model } = this.part;
    const { columns } = model.table;
    const column = model.column(name);
    if (!column) return () => undefined;
    const [place, read] = [columns.indexOf(column), cellReader(model, column, this.options(false))];
    const rowOf = ({ cells }: Entry): Record<string, unknown> =>
      Object.fromEntries(
        columns.flatMap((c, i) => (cells[i] === OMITTED ? [] : [[model.fieldName(c), plainCell(cells[i], c)]])),
      );
    return (entry) => {
      if (entry.cells[place] !== OMITTED) return;
      try {
        const value: unknown = typeof given === 'function' ? (given as (row: object) => unknown)(rowOf(entry)) : given;
        Object.assign(this.current, { entry, name, raw: value });
        if (value !== undefined) entry.cells[place] = read(value);
      } catch (error) {
        const place = this.load.placeOf(model, entry);
        if (error instanceof ValueError) {
          this.load.fault(place, `the default for ${describeValue(name, this.current.raw, error.message)}`);
        } else {
          const said = hideFields(messageOf(error), Object.entries(rowOf(entry)));
          this.load.fault(place, `the default for ${name}: ${said}`, said === messageOf(error) ? error : undefined);
        }
        entry.faulty = true;
      }
    };
  }

  /** Gives a row that is about to be inserted the defaults that the settings have for it. */
  fillDefaults(entry: Entry): void {
    for (const fill of this.defaults) fill(entry);
  }
}

function parseKey(text: string): unknown {
  try {
    return JSON.parse(
      text.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.]*)/g, (match, digits?: string) => (digits ? `"${digits}"` : match)),
    );
  } catch {
    return undefined;
  }
}

/** Sorts records by model. */
export class Intake {
  private readonly byLabel = new Map<string, ModelIntake | undefined>();
  private readonly byModel = new Map<Model, ModelIntake>();

  constructor(private readonly load: Load) {}

  of(model: Model): ModelIntake {
    const intake = this.byModel.get(model) ?? new ModelIntake(this.load, this.load.partOf(model));
    this.byModel.set(model, intake);
    return intake;
  }

  private resolve({ model: label, line }: FixtureRecord, file: number): ModelIntake | undefined {
    const { load } = this;
    const { models, log } = load.workspace;
    const place = `${load.files[file]}:${line}`;
    let model: Model | undefined;
    try {
      model = models.find(label);
    } catch (error) {
      if (!(error instanceof SeedError)) throw error;
      load.fault(place, error.message);
      return undefined;
    }
    if (load.options.skips?.(label, model)) return undefined;
    if (model) return this.of(model);
    if (load.options.ignoreNonexistent) {
      log.warn(`${place}: there is no model "${label}", so its records were passed over.`);
    } else load.fault(place, models.noSuchModel(label));
    return undefined;
  }

  take(records: FixtureRecord[], shown: string): void {
    const { load, byLabel } = this;
    if (load.files.at(-1) !== shown) {
      load.files.push(shown);
      byLabel.clear();
    }
    const file = load.files.length - 1;
    let label: string | undefined;
    let intake: ModelIntake | undefined;
    for (const record of records) {
      if (record.model !== label) {
        label = record.model;
        if (!byLabel.has(label)) byLabel.set(label, this.resolve(record, file));
        intake = byLabel.get(label);
      }
      intake?.take(record, file);
      if (intake) load.records++;
    }
  }
}
