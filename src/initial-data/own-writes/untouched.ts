// Asks the database which rows the open transaction has not written. People go on writing while a step or a load runs.
import type { Row } from '../../backends/schema.js';
import type { Session } from '../../backends/session.js';
import { identityColumns } from '../../load/keys.js';
import type { Model } from '../../models/model.js';
import type { FinishedStep } from '../../tables/tracker.js';
import type { TableBaseline } from '../table-baseline.js';
import { mentionsEnum } from './step-facts.js';
import type { StepText } from './step-text.js';
import type { Survey } from './survey.js';

interface Transaction {
  session: Session;
  /** It has run nothing but queries and writes of rows. */
  hasOnlyWritten: boolean;
}

async function areUntouched({ session, hasOnlyWritten }: Transaction, model: Model, keys: Row[]): Promise<boolean[]> {
  if (keys.length === 0) return [];
  const { table } = model;
  return session.findUntouched({ table, by: identityColumns(model), keys, columns: table.columns }, { hasOnlyWritten });
}

/** The keys, without those of the rows that the transaction is known not to have written. */
export async function withoutUntouched(transaction: Transaction, model: Model, keys: Row[]): Promise<Row[]> {
  const answers = await areUntouched(transaction, model, keys);
  return keys.filter((_, i) => !answers[i]);
}

/** The open transaction, if it holds all of the step's writes. */
export function transactionOf({ session, log }: FinishedStep, { hasOnlyWritten }: StepText): Transaction | undefined {
  return log.isTransactional && !log.hasCommitted ? { session, hasOnlyWritten } : undefined;
}

/**
 * The departing rows that the step's transaction has not written, as far as the database can tell. Someone else may have
 * edited those while the step ran, even in a column that the step sets in other rows.
 */
export async function findUntouched(
  step: FinishedStep,
  text: StepText,
  { bases, after }: { bases: TableBaseline; after: Survey },
): Promise<Set<string> | undefined> {
  const { model } = bases;
  const { table } = model;
  // A change of definition gives rows new values without writing them.
  const isRedefined =
    step.findings.touched.includes(table.name) || table.columns.some((column) => mentionsEnum(text, column));
  const transaction = transactionOf(step, text);
  if (!transaction || isRedefined || after.departures.size === 0) return undefined;

  const departing = [...bases.present()].filter((base) => after.departures.get(bases.rowKeyOf(base))?.values.size);
  const keys = departing.map((base) => bases.identityOf(base));
  const answers = await areUntouched(transaction, model, keys);
  return new Set(departing.filter((_, i) => answers[i]).map((base) => bases.rowKeyOf(base)));
}
