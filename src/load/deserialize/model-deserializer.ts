import type { Column } from '../../backends/schema.js';
import { ValueError } from '../../errors/seed-error.js';
import { suggest } from '../../errors/wording.js';
import { LOCAL_PK, WAS } from '../../formats/record-object.js';
import type { FixtureRecord } from '../../formats/record.js';
import { isList, type ManyToMany, type Model } from '../../models/model.js';
import { columnIndexesOf } from '../../models/row-keys.js';
import { rowName } from '../../models/row-name.js';
import { elementTypeOf } from '../../values/array.js';
import { valueReader, type ReadOptions } from '../../values/read.js';
import { isSecret, showField } from '../../values/show.js';
import { fromSpreadsheet } from '../../values/spreadsheet.js';
import type { ColumnType, Raw } from '../../values/types.js';
import type { Diagnostics } from '../diagnostics.js';
import { OMITTED, type Cell, type Entry } from '../entry.js';
import { keyFields, plainCell } from '../report.js';
import { findConvertedWord } from './bare-words.js';
import { cellReader, converterFor, formerNamesReader, listReader } from './cells.js';
import { FieldCursor } from './field-cursor.js';
import { markSecretField } from './secret-fields.js';
import type { ResolvedRecord } from './tags.js';

export interface DeserializeOptions extends Pick<ReadOptions, 'timeZone'> {
  /** Pass over fields and models that the database doesn't have. */
  ignoreNonexistent?: boolean;
}

/** Puts a field's value into an entry, or throws a ValueError. It is made once for each field name. */
type Setter = (entry: Entry, raw: Raw, record: FixtureRecord) => void;

/** The setters for one kind of format: those that have only text, or those that have typed values. */
interface Setters {
  options: ReadOptions;
  byField: Map<string, Setter>;
}

/** Stands for a record's own `pk`, since a column may have that name too. */
const RECORD_KEY = '\0pk';

/** A JSON string or, captured, a number. */
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|(-?\d[\d.]*)/g;

const COMMENT = '$comment';

const BOOLEAN: ColumnType = { kind: 'boolean', name: 'boolean' };

class UnknownField extends Error {}

/** Turns one model's records into entries. */
export class ModelDeserializer {
  private readonly cursor: FieldCursor;
  private readonly typedSetters: Setters;
  private readonly textualSetters: Setters;
  private readonly blankCells: Cell[];
  private readonly keyIndexes: number[];
  /** What the `pk` of the record being read has put into the key's cells. */
  private readonly cellsFromPk: Cell[] = [];
  /** What is wrong with the record being read. */
  private readonly problems: string[] = [];

  constructor(
    private readonly model: Model,
    private readonly diagnostics: Diagnostics,
    private readonly options: DeserializeOptions,
  ) {
    this.cursor = new FieldCursor(model, diagnostics);
    const common = { timeZone: options.timeZone, warn: this.cursor.warn };
    this.typedSetters = { options: { ...common, valuesAreStrings: false }, byField: new Map() };
    this.textualSetters = { options: { ...common, valuesAreStrings: true }, byField: new Map() };
    this.blankCells = model.table.columns.map(() => OMITTED);
    this.keyIndexes = columnIndexesOf(model, model.table.primaryKey);
  }

  deserialize(record: ResolvedRecord, file: number): Entry {
    const { pk, fields, line, environment, problems } = record;
    const entry: Entry = { file, line, cells: this.blankCells.slice() };
    if (environment !== undefined) entry.environment = environment;
    if (record.isPkLocal) entry.hasLocalKey = true;
    if (problems?.length) {
      this.problems.push(...problems);
      entry.faulty = true;
    }
    if (pk !== undefined) this.setField(entry, RECORD_KEY, pk, record);
    for (const columnIndex of this.keyIndexes) this.cellsFromPk[columnIndex] = entry.cells[columnIndex] as Cell;
    for (const field in fields) this.setField(entry, field, fields[field] as Raw, record);
    // The key may come after the field at fault, so the row can be named only now.
    if (this.problems.length > 0) this.reportProblems(entry, record);
    return entry;
  }

  private setField(entry: Entry, field: string, raw: Raw, record: ResolvedRecord): void {
    const { options, byField } = record.valuesAreStrings ? this.textualSetters : this.typedSetters;
    let setter = byField.get(field);
    if (!setter) {
      setter = field === RECORD_KEY ? this.recordKeySetter(options) : this.fieldSetter(field, options);
      byField.set(field, setter);
    }
    this.cursor.moveTo(entry, field === RECORD_KEY ? 'pk' : field, raw, record.secrets);
    try {
      setter(entry, raw, record);
      if (record.secrets?.fields.includes(field)) markSecretField(this.model, entry, field);
    } catch (error) {
      if (error instanceof UnknownField) {
        this.problems.push(error.message);
        return;
      }
      if (!(error instanceof ValueError)) throw error;
      this.problems.push(this.cursor.describe(error.message));
      entry.faulty = true;
    }
  }

  private reportProblems(entry: Entry, { pk }: FixtureRecord): void {
    const key = keyFields(this.model, entry.cells);
    const isPkUnreadable = pk != null && !('pk' in key);
    const name = rowName(this.model.label, isPkUnreadable ? { pk } : key);
    for (const problem of this.problems.splice(0)) this.diagnostics.faultAt(entry, `${name}: ${problem}`);
  }

  private recordKeySetter(options: ReadOptions): Setter {
    const [column, second] = this.model.table.primaryKey;
    if (second) return this.compositeKeySetter(options);
    if (column && !column.generated) return this.columnSetter('pk', column, options);
    return this.fieldSetter('pk', options);
  }

  private fieldSetter(name: string, options: ReadOptions): Setter {
    const { model } = this;
    const field = model.field(name);
    if (field && isList(field)) return listSetter(name, field, options);
    if (field?.generated) return this.ignoringSetter(name, 'the database computes it');
    if (field) return this.columnSetter(name, field, options);

    if (name === WAS) return formerNamesSetter(model, options);
    if (name.toLowerCase() === LOCAL_PK) return localKeySetter(name, options);
    if (name === COMMENT) return () => undefined;

    const isCompositeKey = name.trim().toLowerCase() === 'pk' && model.table.primaryKey.length > 1;
    if (isCompositeKey) return this.compositeKeySetter(options);
    const ancestor = model.ancestors.find((candidate) => candidate.column(name));
    if (ancestor) return this.ignoringSetter(name, `it belongs to the parent model, ${ancestor.label}`);
    if (this.options.ignoreNonexistent) return () => undefined;
    return refusingSetter(model, name);
  }

  private columnSetter(field: string, column: Column, options: ReadOptions): Setter {
    const { model } = this;
    const columnIndex = model.table.columns.indexOf(column);
    const read = cellReader(model, column, options);
    const convert = converterFor(model, column);
    const { kind } = column.type.kind === 'array' ? elementTypeOf(column.type) : column.type;
    return (entry, raw, record) => {
      const value = convert ? convert(raw, record) : raw;
      if (value === undefined) return;
      const isJsonNull = value === null && column.type.kind === 'json' && record.jsonNull?.includes(field);
      const locale = record.sheet && (record.sheet[field] ?? {});
      const cell = isJsonNull ? 'null' : read(value, locale);
      if (kind === 'json') this.warnOfConvertedWord(entry, field, value);
      if (entry.cells[columnIndex] === OMITTED) entry.cells[columnIndex] = cell;
      else this.setAgain(entry, field, column, cell);
    };
  }

  /** Inside a JSON value, no column's type can say whether `NO` or `01234` is text. */
  private warnOfConvertedWord(entry: Entry, field: string, value: unknown): void {
    const found = findConvertedWord(value);
    if (!found) return;
    const { text, json } = found.word;
    const place = field + found.path;
    const warning = isSecret(place, text)
      ? `${place} has no quotes, so it is not stored as text. If it is text, put it in quotes.`
      : `${place}: ${text} is stored as ${json}. If it is text, put it in quotes: "${text}".`;
    this.diagnostics.warnInEachFile(this.model, entry, warning, `bare word ${this.model.label} ${field}`);
  }

  /** Deals with a second value for one column, which the record gives under another name. */
  private setAgain(entry: Entry, field: string, column: Column, cell: Cell): void {
    const { model } = this;
    const columnIndex = model.table.columns.indexOf(column);
    const earlier = entry.cells[columnIndex];
    if (cell === OMITTED || cell === earlier) return;
    // A child model's key may be given as a pk and again as its parent's natural key.
    if (Array.isArray(earlier) !== Array.isArray(cell)) return;

    const shownEarlier = showField(field, plainCell(earlier, column));
    if (this.cellsFromPk[columnIndex] !== earlier) {
      throw new ValueError(`contradicts ${shownEarlier}, which the record also gives for ${column.name}`);
    }
    // As in Django, the key's own column beats the record's pk.
    entry.cells[columnIndex] = cell;
    const warning = `the pk ${shownEarlier} is ignored, because "${field}" is the key's own column.`;
    this.diagnostics.warn(model, entry, warning, `two keys ${model.label}`);
  }

  private compositeKeySetter(options: ReadOptions): Setter {
    const { primaryKey } = this.model.table;
    const setters = primaryKey.map((column) => this.columnSetter(column.name, column, options));
    return (entry, raw, record) => {
      if (raw === null) return;
      // Django puts the list in an XML attribute as JSON.
      const values: unknown = typeof raw === 'string' && /^\[.*\]$/.test(raw) ? parseCompositeKey(raw) : raw;
      if (!Array.isArray(values) || values.length !== setters.length) {
        throw new ValueError(`is not a list of [${primaryKey.map(({ name }) => name).join(', ')}]`);
      }
      for (const [i, set] of setters.entries()) set(entry, values[i] as Raw, record);
    };
  }

  private ignoringSetter(field: string, reason: string): Setter {
    const { model, diagnostics } = this;
    return (entry) => {
      diagnostics.warn(model, entry, `"${field}" is ignored, because ${reason}.`, `ignored ${model.label} ${field}`);
    };
  }
}

function listSetter(field: string, list: ManyToMany, options: ReadOptions): Setter {
  const read = listReader(list, options);
  return (entry, raw, { sheet }) => {
    entry.lists ??= {};
    entry.lists[list.name] = read(raw, sheet?.[field]);
  };
}

function formerNamesSetter(model: Model, options: ReadOptions): Setter {
  const read = formerNamesReader(model, options);
  return (entry, raw, { sheet }) => {
    const names = read(raw, sheet?.[WAS]);
    if (names.length > 0) entry.was = names;
  };
}

function localKeySetter(field: string, options: ReadOptions): Setter {
  const read = valueReader(BOOLEAN, options);
  return (entry, raw, { sheet }) => {
    if (raw === null || raw === '') return;
    const value = sheet && typeof raw === 'string' ? fromSpreadsheet(raw, BOOLEAN.kind, sheet[field] ?? {}) : raw;
    if (read(value) === read(true)) entry.hasLocalKey = true;
  };
}

/** For a field that the model doesn't have. */
function refusingSetter(model: Model, field: string): Setter {
  return (_entry, raw) => {
    if (field.startsWith('$')) {
      throw new UnknownField(`there is no instruction "${field}".${suggest(field, [WAS, LOCAL_PK, COMMENT])}`);
    }
    if (field !== 'pk') {
      const advice = Array.isArray(raw) ? ' A list whose join table is not found needs the manyToMany setting.' : '';
      throw new UnknownField(model.noSuchField(field) + advice);
    }
    if (raw !== null) throw new ValueError(`cannot be used: ${model.table.name} has no primary key`);
  };
}

/** Reads numbers as strings, so that a large one keeps its digits. Text that is not JSON gives nothing. */
function parseCompositeKey(text: string): unknown {
  const quoted = text.replace(STRING_OR_NUMBER, (token, number?: string) => (number ? `"${number}"` : token));
  try {
    return JSON.parse(quoted);
  } catch {
    return undefined;
  }
}
