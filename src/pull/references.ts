// Spells references so that they lead to the same rows in every database that the fixtures are installed in.
import type { Column, Row } from '../backends/schema.js';
import type { Baseline } from '../initial-data/baseline.js';
import { isValue, OMITTED } from '../load/entry.js';
import { isPlaceholder } from '../load/keys.js';
import { showRowName } from '../load/show-change.js';
import type { Workspace } from '../models/context.js';
import type { Model, Reference } from '../models/model.js';
import { naturalKeyAdvice, naturalKeyOf, type NaturalKey } from '../models/natural-key.js';
import type { Raw, Value } from '../values/types.js';
import { isGenerated } from './generated.js';
import type { FixtureIndex } from './fixture-index.js';
import { findGiven, type ComparedRecord } from './records.js';
import { namedRow, Unwritable } from './report.js';
import { spellValue, type Place } from './values.js';

export interface ReferencePlace extends Place {
  /** The environment of the record that refers. */
  environment: string | undefined;
}

export class ReferenceSpeller {
  /** By model and `idOf`, the rows that this pull adds, each with the environment of the file that gets it. */
  readonly added = new Map<Model, Map<string, string | undefined>>();
  /** For each record whose natural key this pull changes, the columns that change. */
  readonly renamed = new Map<ComparedRecord, Column[]>();
  private readonly rows = new Map<Reference, Map<string, Row | undefined>>();
  /** The values by which the fixtures refer to each model already. */
  private readonly referred = new Map<Model, Set<unknown>>();

  constructor(
    private readonly workspace: Workspace,
    private readonly index: FixtureIndex,
    private readonly baseline: Baseline,
  ) {
    for (const { model, entry, lists } of index.records) {
      for (const reference of model.references) {
        this.noteReferred(reference, [entry.cells[model.table.columns.indexOf(reference.columns[0] as Column)]]);
      }
      for (const { list, listed } of lists) this.noteReferred(list.to, listed);
    }
  }

  /** What a record is to have for the column: its value, or for a reference, the way to its row. */
  async spellColumn(model: Model, column: Column, value: Value, place: ReferencePlace): Promise<Raw> {
    const { kind } = column.type;
    const reference = kind === 'json' || kind === 'array' ? undefined : model.referenceOf(column);
    if (reference && value !== null) return this.spell(reference, value, place);
    return spellValue(this.workspace.config, model, column, value, place);
  }

  /** A natural key, unless the fixtures give the row its id and refer by those. */
  async spell(reference: Reference, value: string, place: ReferencePlace): Promise<Raw> {
    const { target } = reference;
    const column = reference.targets[0] as Column;
    const row = await this.rowAt(reference, value);
    if (!row) throw new Unwritable(`it refers to a row of ${target.label} that does not exist`);
    this.checkInstalled(reference, value, row, place);

    const record = this.index.of(target).recordOf(row);
    const isGiven = record !== undefined && record.given.cells[target.table.columns.indexOf(column)] !== OMITTED;
    const isPortable = isGiven || !isGenerated(target, column);
    const prefersValue = place.like != null && !Array.isArray(place.like) && !isListInCell(place);
    const name = isPortable && prefersValue ? undefined : await this.nameOf(target, row);
    if (name) return name;
    if (!isPortable && (record || !prefersValue)) {
      throw new Unwritable(`it refers to ${target.label} by a generated id. To pull it, ${naturalKeyAdvice(target)}`);
    }
    this.index.checkWritable(target, column, record && findGiven(record, column));
    return spellValue(this.workspace.config, target, column, value, place);
  }

  /** The new natural key of the row that a reference leads to, if this pull changes it. */
  async newNameAt(reference: Reference, value: string): Promise<Raw[] | undefined> {
    const row = await this.rowAt(reference, value);
    return row && (await this.isRenamed(reference.target, row)) ? this.nameOf(reference.target, row) : undefined;
  }

  /** The row's natural key as the fixtures will have it, flattened. With `asBefore`, its own columns are not yet pulled. */
  async nameOf(model: Model, row: Row, { asBefore = false } = {}): Promise<Raw[] | undefined> {
    const key = naturalKeyOf(model);
    if (!key?.portable) return undefined;
    const record = this.index.of(model).recordOf(row);
    const name: Raw[] = [];
    for (const { column, nested } of key.parts) {
      const value = this.valueInFixtures(model, row, column, { asBefore });
      if (value === null && !key.matchesNull) return undefined;
      const part = nested ? await this.nestedName(nested, value) : [this.spellLeaf(model, column, value, record)];
      if (!part) return undefined;
      name.push(...part);
    }
    return name;
  }

  private spellLeaf(model: Model, column: Column, value: Value, record: ComparedRecord | undefined): Raw {
    const given = record && findGiven(record, column);
    // A name that a file has already gives nothing away.
    const isInFile = typeof given?.raw === 'string' && given.raw === value;
    try {
      if (!isInFile) this.index.checkWritable(model, column, given);
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      throw new Unwritable(`it refers to ${model.label} by ${model.fieldName(column)}, and ${error.message}`);
    }
    return spellValue(this.workspace.config, model, column, value, {});
  }

  private async nestedName(
    { reference, key }: { reference: Reference; key: NaturalKey },
    value: Value,
  ): Promise<Raw[] | undefined> {
    if (value === null) return key.leaves.map(() => null);
    const row = await this.rowAt(reference, value);
    return row && this.nameOf(reference.target, row);
  }

  /** A record may have a change that the database has yet to get. */
  private valueInFixtures(model: Model, row: Row, column: Column, { asBefore }: { asBefore: boolean }): Value {
    const columnIndex = model.table.columns.indexOf(column);
    const record = this.index.of(model).recordOf(row);
    const cell = record?.entry.cells[columnIndex];
    const isPulled = !asBefore && record !== undefined && this.renamed.get(record)?.includes(column) === true;
    return isValue(cell) && !isPlaceholder(cell) && !isPulled ? cell : (row[columnIndex] as Value);
  }

  private async isRenamed(model: Model, row: Row): Promise<boolean> {
    const record = this.index.of(model).recordOf(row);
    if (record && this.renamed.has(record)) return true;
    for (const { column, nested } of naturalKeyOf(model)?.parts ?? []) {
      const value = row[model.table.columns.indexOf(column)];
      const parent = nested && typeof value === 'string' ? await this.rowAt(nested.reference, value) : undefined;
      if (nested && parent && (await this.isRenamed(nested.reference.target, parent))) return true;
    }
    return false;
  }

  /** Throws unless a fresh install will have the row, as far as the fixtures and the ledger show. */
  private checkInstalled({ target }: Reference, value: string, row: Row, { environment }: ReferencePlace): void {
    const index = this.index.of(target);
    const record = index.recordOf(row);
    const name = showRowName(namedRow(target, row));
    const added = this.added.get(target);
    if (record || added?.has(index.idOf(row))) {
      const home = record ? record.entry.environment : added?.get(index.idOf(row));
      if (home === undefined || home === environment) return;
      throw new Unwritable(`it refers to ${name}, which only the environment "${home}" has`);
    }
    const bases = this.baseline.of(target);
    const key = bases.keys.identity(row);
    const referred = this.referred.get(target);
    if (referred?.has(value) || (key && bases.find(key)?.provisional)) return;
    if (!referred || index.records.length > 0) {
      const advice = added ? '' : `. Name ${target.label} to pull its new rows too`;
      throw new Unwritable(`it refers to ${name}, which no fixture has${advice}`);
    }
    this.workspace.log.warn(
      `No fixture has ${name}, to which a pulled value refers. seed check shows whether a fresh install has it.`,
    );
  }

  private noteReferred({ target }: Reference, values: unknown[]): void {
    for (const value of values.filter((item) => typeof item === 'string')) {
      const known = this.referred.get(target) ?? new Set();
      this.referred.set(target, known.add(value));
    }
  }

  private async rowAt(reference: Reference, value: string): Promise<Row | undefined> {
    if (isPlaceholder(value)) return undefined;
    const rows = this.rows.get(reference) ?? new Map<string, Row | undefined>();
    this.rows.set(reference, rows);
    if (!rows.has(value)) {
      const { table } = reference.target;
      const lookup = { table, by: reference.targets, keys: [[value]], columns: table.columns };
      const [found] = await this.workspace.session.reader.find(lookup);
      rows.set(value, found?.[0]);
    }
    return rows.get(value);
  }
}

/** A spreadsheet holds a natural key as JSON in its cell. */
function isListInCell({ record, like }: Place): boolean {
  return record?.sheet !== undefined && typeof like === 'string' && like.startsWith('[');
}
