import type { Column, Row } from '../../backends/schema.js';
import type { Model, Reference } from '../../models/model.js';
import { columnIndexesOf, keyOf } from '../../models/row-keys.js';
import { showField } from '../../values/show.js';
import type { Change, Screened, UnmetReference } from '../changes.js';
import { withNaturalKeyHint } from '../deserialize/natural-key-hint.js';
import type { Diagnostics } from '../diagnostics.js';
import { cellOrStored, OMITTED, type Cell, type Entry } from '../entry.js';
import { plainCell } from '../report.js';
import { AMBIGUOUS, isFailure, WITHHELD, type Answer, type Failure } from './key-lookup.js';
import type { RowLookups } from './row-lookups.js';

/** A field that refers to a row which cannot be used. */
export interface BrokenReference {
  entry: Entry;
  field: string;
  /** What the record gives for the field, as a message shows it. */
  value: unknown;
  /** The same as the entry holds it, for a reference of one column. */
  cell?: Cell;
  reference: Reference;
  failure: Failure;
}

type FailedLookup = Pick<BrokenReference, 'entry' | 'failure'>;

/**
 * Resolves natural keys, and checks that each reference leads somewhere. The databases' own checks name no record,
 * some wait for the commit, and none runs in a dry run.
 */
export class ReferenceResolver {
  constructor(
    private readonly lookups: RowLookups,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** Puts values in place of natural keys, and holds back the entries that lack a row which they need. */
  async resolve(model: Model, batch: Entry[], references = model.references): Promise<Screened> {
    const changes: Change[] = [];
    const heldBack = new Set<Entry>();
    // Keys of several columns come last, since a column of theirs may hold a natural key for another reference.
    for (const reference of references.toSorted((a, b) => a.columns.length - b.columns.length)) {
      const failures =
        reference.columns.length === 1
          ? await this.resolveSingle(model, reference, batch)
          : await this.checkComposite(model, reference, batch);
      for (const { entry, failure } of failures) {
        const broken = describeBroken(model, reference, entry, failure);
        changes.push(...this.reportBroken(model, broken));
        // A row that exists already can do without the new reference, and its other fields are still loaded.
        if (failure === WITHHELD && entry.stored) omitChanged(entry, model, reference);
        else heldBack.add(entry);
      }
    }
    for (const entry of heldBack) {
      this.lookups.withhold(model, entry);
      changes.push({ kind: 'hold-back', model, entry });
    }
    const entries = heldBack.size > 0 ? batch.filter((entry) => !heldBack.has(entry)) : batch;
    return { entries, changes };
  }

  /** A row that is missing or ambiguous is a fault. A row whose own record is held back gives a change for the report. */
  reportBroken(model: Model, broken: BrokenReference): UnmetReference[] {
    const { entry, field, value, reference, failure } = broken;
    const { target } = reference;
    const subject = `${field}: ${showField(field, value)}`;
    if (failure !== WITHHELD) {
      this.diagnostics.fault(model, entry, this.describeFault(model, broken, subject));
      return [];
    }
    // That record may have been held back for a fault of its own, which has been reported.
    if (this.diagnostics.collectsFaults) return [];
    // The reason follows the words "held back". A row that exists already still gets its other fields.
    const extent = entry.stored ? 'only in part, since ' : '';
    const reason = `${extent}${subject} refers to a row of ${target.label} that is not being installed`;
    // The report names the row by its cells as they are now, before any is resolved or omitted.
    const snapshot = { ...entry, cells: [...entry.cells] };
    return [{ kind: 'unmet-reference', model, entry: snapshot, reason }];
  }

  private describeFault(
    model: Model,
    { field, value, cell, reference, failure }: BrokenReference,
    subject: string,
  ): string {
    const { target } = reference;
    if (failure === AMBIGUOUS) {
      const rivals = Array.isArray(cell) ? this.lookups.rivalsFor(target, cell) : undefined;
      return `${subject} matches several rows of ${target.label}${rivals ? `: ${rivals}` : ''}`;
    }
    const problem = `${subject} refers to a row of ${target.label} that does not exist`;
    if (Array.isArray(cell)) return problem;
    const isListItem = reference.model !== model;
    return withNaturalKeyHint(problem, reference, field, isListItem ? [value] : value);
  }

  private async resolveSingle(model: Model, reference: Reference, batch: Entry[]): Promise<FailedLookup[]> {
    const columnIndex = model.table.columns.indexOf(reference.columns[0] as Column);
    const lookup = this.lookups.byValue(reference);
    const unresolved = batch.filter(({ cells, stored }) => {
      const cell = cells[columnIndex];
      const isNaturalKey = Array.isArray(cell);
      if (typeof cell !== 'string') return isNaturalKey;
      return cell !== stored?.[columnIndex] && lookup.known(cell) === undefined;
    });
    if (unresolved.length === 0) return [];

    const cells = unresolved.map((entry) => entry.cells[columnIndex] as Cell);
    const answers = await this.lookups.resolve(reference, cells);
    const failures: FailedLookup[] = [];
    unresolved.forEach((entry, i) => {
      const answer = answers[i] as Answer;
      if (isFailure(answer)) failures.push({ entry, failure: answer });
      else entry.cells[columnIndex] = answer;
    });
    return failures;
  }

  private async checkComposite(model: Model, reference: Reference, batch: Entry[]): Promise<FailedLookup[]> {
    // A partial key holds for some rows only, and a period need only overlap its target's. The database checks both.
    if (reference.partial || reference.period) return [];
    const columnIndexes = columnIndexesOf(model, reference.columns);
    const lookup = this.lookups.byValue(reference);
    const unchecked: Entry[] = [];
    const keys: Row[] = [];
    for (const entry of batch) {
      const key = compositeKey(entry, columnIndexes);
      if (!key || lookup.known(keyOf(key)) !== undefined) continue;
      unchecked.push(entry);
      keys.push(key);
    }
    const answers = await lookup.find(keys);
    return unchecked.flatMap((entry, i) => {
      const answer = answers[i] as Answer;
      return isFailure(answer) ? [{ entry, failure: answer }] : [];
    });
  }
}

/** The key that the row will refer to, if the record gives a part of it and no part is null. */
function compositeKey(entry: Entry, columnIndexes: number[]): Row | undefined {
  if (columnIndexes.every((columnIndex) => entry.cells[columnIndex] === OMITTED)) return undefined;
  const values = columnIndexes.map((columnIndex) => cellOrStored(entry, columnIndex));
  return values.every((value) => typeof value === 'string') ? values : undefined;
}

function describeBroken(model: Model, reference: Reference, entry: Entry, failure: Failure): BrokenReference {
  const { columns } = reference;
  const field = columns.map((column) => model.fieldName(column)).join(', ');
  const values = columns.map((column) => plainCell(entry.cells[model.table.columns.indexOf(column)], column));
  const cell = entry.cells[model.table.columns.indexOf(columns[0] as Column)];
  return { entry, field, value: values.length > 1 ? values : values[0], cell, reference, failure };
}

/** Leaves the reference's columns as the stored row has them. */
function omitChanged({ cells, stored }: Entry, model: Model, { columns }: Reference): void {
  for (const columnIndex of columnIndexesOf(model, columns)) {
    if (cells[columnIndex] !== stored?.[columnIndex]) cells[columnIndex] = OMITTED;
  }
}
