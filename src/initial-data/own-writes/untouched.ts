import { identityColumns } from '../../load/keys.js';
import type { FinishedStep } from '../../tables/tracker.js';
import type { TableBaseline } from '../table-baseline.js';
import { mentionsEnum } from './step-facts.js';
import type { StepText } from './step-text.js';
import type { Survey } from './survey.js';

/**
 * The departing rows that the step's transaction has not written, as far as the database can tell. Someone else may have
 * edited those while the step ran, even in a column that the step sets in other rows.
 */
export async function findUntouched(
  { session, log, findings }: FinishedStep,
  text: StepText,
  { bases, after }: { bases: TableBaseline; after: Survey },
): Promise<Set<string> | undefined> {
  const { model } = bases;
  const { table } = model;
  // A change of definition gives rows new values without writing them.
  const isRedefined =
    findings.touched.includes(table.name) || table.columns.some((column) => mentionsEnum(text, column));
  if (!log.isTransactional || log.hasCommitted || isRedefined || after.departures.size === 0) return undefined;

  const departing = [...bases.present()].filter((base) => after.departures.get(bases.rowKeyOf(base))?.values.size);
  const keys = departing.map((base) => bases.identityOf(base));
  const lookup = { table, by: identityColumns(model), keys, columns: table.columns };
  const answers = keys.length > 0 ? await session.findUntouched(lookup, { hasOnlyWritten: text.hasOnlyWritten }) : [];
  return new Set(departing.filter((_, i) => answers[i]).map((base) => bases.rowKeyOf(base)));
}
