// Finds where a table's recorded rows depart from their bases. Two surveys around a step show what the step has written.
import type { Row } from '../../backends/schema.js';
import { inBatches } from '../../collections/slices.js';
import { identityColumns } from '../../load/keys.js';
import type { TableReader } from '../../load/table-reader.js';
import type { ManyToMany, Model } from '../../models/model.js';
import type { Value } from '../../values/types.js';
import type { Base } from '../base.js';
import { columnHistory, isColumnEdited, isListEdited } from '../edits.js';
import type { TableBaseline } from '../table-baseline.js';
import { listsOf, readRows, type ListOptions, type StoredRow } from './stored-rows.js';
import { findUnrecorded, type Unrecorded } from './unrecorded.js';

const BASES_PER_QUERY = 2000;

/** The fields in which one row is not as its base has it, with what they hold. */
export interface Departure {
  /** By column name. */
  values: Map<string, Value>;
  links: Map<ManyToMany, string[]>;
}

/** Rows are named by their keys in the ledger, which, unlike their own keys, outlast a change of the key's type. */
export interface Survey {
  model: Model;
  /** The lists whose links were read. */
  lists: ManyToMany[];
  departures: Map<string, Departure>;
  /** Recorded rows that are not in the table. */
  missing: Set<string>;
  /** The rows that have no base, if they were looked for. */
  unrecorded?: Unrecorded;
}

export interface SurveyOptions extends ListOptions {
  /** Also look at what the fixtures have not given so far: rows with no base, and the links of other lists. */
  isThorough: boolean;
  /** Columns that the step being looked at has added. Whatever they hold is news, even with no default to compare. */
  newColumns?: string[];
}

/** The survey of a table that has no rows. */
export function emptySurvey(model: Model): Survey {
  return { model, lists: [], departures: new Map(), missing: new Set(), unrecorded: { keys: new Map() } };
}

/** Whether the table may hold anything that a person has put there. */
export function mayHoldPeoplesData({ departures, unrecorded }: Survey): boolean {
  return departures.size > 0 || !unrecorded || !('keys' in unrecorded) || unrecorded.keys.size > 0;
}

export async function takeSurvey(source: TableReader, bases: TableBaseline, options: SurveyOptions): Promise<Survey> {
  const { reader } = source;
  const { model } = bases;
  const survey: Survey = { model, lists: [], departures: new Map(), missing: new Set() };
  if (identityColumns(model).length === 0) return survey;
  const lists = await listsOf(reader, bases, options);
  survey.lists = lists;

  for (const batch of inBatches(bases.present(), BASES_PER_QUERY)) {
    const keys = batch.map((base): Row => bases.identityOf(base));
    const rows = await readRows(reader, model, { keys, lists });
    for (const [i, base] of batch.entries()) {
      const row = rows[i];
      const departure = row && departureOf(model, base, row, options);
      if (!row) survey.missing.add(bases.rowKeyOf(base));
      else if (departure) survey.departures.set(bases.rowKeyOf(base), departure);
    }
  }
  if (options.isThorough) survey.unrecorded = await findUnrecorded(source, bases);
  return survey;
}

/** Nothing, if the row is as its base has it. */
export function departureOf(
  { table }: Model,
  base: Base,
  { row, links }: StoredRow,
  { newColumns = [] }: Pick<SurveyOptions, 'newColumns'>,
): Departure | undefined {
  const departure: Departure = { values: new Map(), links: new Map() };
  for (const [columnIndex, column] of table.columns.entries()) {
    const value = row[columnIndex] as Value;
    if (column.generated || !isColumnEdited(base, column, value)) continue;
    const { installed, unset, write } = columnHistory(base, column);
    const isKnown = installed !== undefined || unset !== undefined || write !== undefined;
    if (isKnown || newColumns.includes(column.name)) departure.values.set(column.name, value);
  }
  for (const [list, keys] of links) {
    if (isListEdited(base, list, keys)) departure.links.set(list, keys);
  }
  return departure.values.size + departure.links.size > 0 ? departure : undefined;
}
