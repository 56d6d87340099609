import type { Column, Row } from '../backends/schema.js';
import { codeOf } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import type { Model, Reference } from '../models/model.js';
import { naturalKeyOf, type NaturalKey } from '../models/natural-key.js';
import { columnIndexesOf } from '../models/row-keys.js';
import type { Value } from '../values/types.js';
import type { Change } from './changes.js';
import { OMITTED, type Cell } from './entry.js';
import { isPlaceholder, naturalKeyColumns } from './keys.js';
import { plainCell, type NaturalKeyFields } from './report.js';

/** Whether a row is meant as it was before the load, or as the load leaves it. */
export type Moment = 'before' | 'after';

/** Rows by the value of a column that references go by. A value that leads to no row has null. */
class RowIndex {
  private readonly byColumn = new Map<Column, Map<string, Cell[] | null>>();

  get(column: Column, value: string): Cell[] | null | undefined {
    return this.byColumn.get(column)?.get(value);
  }

  set(column: Column, value: string, row: Cell[] | null): void {
    const rows = this.byColumn.get(column) ?? new Map<string, Cell[] | null>();
    this.byColumn.set(column, rows.set(value, row));
  }

  /** Files the row under each value by which it can be referred to. */
  add(model: Model, row: Cell[]): void {
    if (!naturalKeyOf(model)) return;
    for (const reference of model.referencedBy) {
      const column = targetColumn(reference);
      const value = row[model.table.columns.indexOf(column)];
      if (typeof value === 'string') this.set(column, value, row);
    }
  }
}

const targetColumn = ({ targets }: Reference): Column => targets[0] as Column;

/** Class 42 of the standard's SQLSTATE has the violations of access rules. Drivers give it under two names. */
function isAccessDenied(error: unknown): boolean {
  const state = (error as { sqlState?: string }).sqlState ?? codeOf(error);
  return state?.startsWith('42') === true;
}

/** The names of the values that spell a key once it is flattened, such as `author.name`. */
function leafNames({ model, parts }: NaturalKey): string[] {
  return parts.flatMap(({ column, nested }) => {
    const field = model.fieldName(column);
    return nested ? leafNames(nested.key).map((name) => `${field}.${name}`) : [field];
  });
}

/** A natural key as a record gives it for a reference. */
function fieldsOfGivenKey(key: NaturalKey, values: Value[]): NaturalKeyFields {
  const fields = leafNames(key).map((name, i) => [name, plainCell(values[i], key.leaves[i] as Column)] as const);
  return Object.fromEntries(fields);
}

/** The parts of the natural key. A table of links may have none, but the rows that its primary key refers to name it. */
function namingParts(model: Model): { column: Column; reference?: Reference }[] {
  const key = naturalKeyOf(model);
  if (key) return key.parts.map(({ column, nested }) => ({ column, reference: nested?.reference }));
  const parts = model.table.primaryKey.map((column) => ({ column, reference: model.referenceOf(column) }));
  return parts.some(({ reference }) => reference && naturalKeyOf(reference.target)) ? parts : [];
}

/**
 * Gives the natural keys of a load's rows, and of the rows that they refer to. It answers at once from what it knows,
 * and notes the rows that it lacks, so that `withLookups` can read them a table at a time.
 */
export class RowNamer {
  /** The rows that the load has deleted or given another natural key, as they were. */
  private readonly former = new RowIndex();
  private readonly added = new RowIndex();
  private readonly stored = new RowIndex();
  private lacking = new Map<Reference, Set<string>>();

  /** Keeps the natural keys that these changes take out of the database. */
  remember(changes: Change[]): void {
    for (const change of changes) {
      const { model } = change;
      if (change.kind === 'delete') this.former.add(model, change.row);
      if (change.kind !== 'update') continue;
      const keyIndexes = columnIndexesOf(model, naturalKeyColumns(model));
      const isRenamed = keyIndexes.some((index) => change.columnIndexes.includes(index));
      if (isRenamed) this.former.add(model, change.entry.stored);
    }
  }

  /** Takes note of a row that cannot be looked up, such as one that a dry run would write. */
  add(model: Model, cells: Cell[]): void {
    this.added.add(model, cells);
  }

  /** Runs `work`, and again for as long as it asks about rows that have yet to be read. */
  async withLookups(workspace: Workspace, work: () => void): Promise<void> {
    work();
    while (this.lacking.size > 0) {
      const { lacking } = this;
      this.lacking = new Map();
      for (const [reference, values] of lacking) await this.readTargets(workspace, reference, [...values]);
      work();
    }
  }

  /** The natural key of the row that has these cells, if they give all of it. */
  nameOfRow(model: Model, cells: Cell[], moment: Moment): NaturalKeyFields | undefined {
    const matchesNull = naturalKeyOf(model)?.matchesNull;
    const fields: [string, unknown][] = [];
    for (const { column, reference } of namingParts(model)) {
      const given = cells[model.table.columns.indexOf(column)];
      const cell = given === OMITTED && column.nullable && !column.hasDefault ? null : given;
      if (cell === OMITTED || (cell === null && !matchesNull)) return undefined;
      const field = model.fieldName(column);
      const target = reference && this.nameOfTarget(reference, cell, moment);
      if (!target) fields.push([field, plainCell(cell, column)]);
      else for (const [name, value] of Object.entries(target)) fields.push([`${field}.${name}`, value]);
    }
    return fields.length > 0 ? Object.fromEntries(fields) : undefined;
  }

  /** The natural key of the row that a reference of one column leads to. */
  nameOfTarget(reference: Reference, cell: Cell | undefined, moment: Moment): NaturalKeyFields | undefined {
    const key = naturalKeyOf(reference.target);
    if (key && Array.isArray(cell)) return fieldsOfGivenKey(key, cell);
    if (!key || typeof cell !== 'string') return undefined;
    const row = this.findTarget(reference, cell, moment);
    return row ? this.nameOfRow(reference.target, row, moment) : undefined;
  }

  private findTarget(reference: Reference, value: string, moment: Moment): Cell[] | null | undefined {
    const column = targetColumn(reference);
    const changed = moment === 'before' ? this.former : this.added;
    const row = changed.get(column, value) ?? this.stored.get(column, value);
    if (row === undefined && !isPlaceholder(value)) {
      const values = this.lacking.get(reference) ?? new Set<string>();
      this.lacking.set(reference, values.add(value));
    }
    return row;
  }

  private async readTargets(workspace: Workspace, reference: Reference, values: string[]): Promise<void> {
    const { target } = reference;
    const columns = naturalKeyColumns(target);
    const found = await tryToFind(workspace, reference, values, columns);
    for (const [i, value] of values.entries()) {
      const row = found[i]?.[0];
      const cells = row && target.table.columns.map((column) => row[columns.indexOf(column)] ?? null);
      this.stored.set(targetColumn(reference), value, cells ?? null);
    }
  }
}

/** A name is not worth a failed deploy, so where the database refuses to show a table, its rows go without one. */
async function tryToFind(
  { session, log }: Workspace,
  { target, targets }: Reference,
  values: string[],
  columns: Column[],
): Promise<Row[][]> {
  const keys = values.map((value) => [value]);
  let found: Row[][] = [];
  try {
    await session.attempt(async () => {
      found = await session.reader.find({ table: target.table, by: targets, keys, columns });
    });
  } catch (error) {
    if (!isAccessDenied(error)) throw error;
    log.detail(`The rows of ${target.label} are named by their ids, since this user cannot read their natural keys`);
  }
  return found;
}
