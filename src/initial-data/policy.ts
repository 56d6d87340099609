import type { InitialDataPolicy } from '../config/types.js';
import type { LaterWrite } from '../ledger/installed-rows.js';
import type { Verdict } from '../load/changes.js';

/** The three sides of a merge, for a field in which the database and the fixture differ. */
export interface Versions<Value> {
  /** What `initial_data` last gave the field, if it has given it anything. */
  installed: Value | undefined;
  /** What the database holds. */
  current: Value;
  /** What the fixture gives now. */
  fixture: Value;
  /** What the field holds until someone sets it, if that is known. It matters only where nothing was installed. */
  unset?: Value;
  /** What is known to have been written to the field since it was installed. */
  write?: LaterWrite<Value>;
}

/** Compares a present value with an earlier one. */
export type IsSame<Value> = (value: Value, earlier: Value) => boolean;

/** Whether someone has changed the field. With nothing to compare it with, it has to be taken for someone's. */
export function isEdit<Value>(versions: Omit<Versions<Value>, 'fixture'>, isSame: IsSame<Value>): boolean {
  const { installed, current, unset, write } = versions;
  if (write) return write.by === 'person' || !isSame(current, write.value);
  // Null is a value, so `??` won't do here.
  const expected = installed === undefined ? unset : installed;
  return expected === undefined || !isSame(current, expected);
}

/**
 * What a policy does with a field in which the database and the fixture differ. There is no verdict where the
 * difference is a run's own work, which stays until the fixture changes the field.
 */
export function verdictFor<Value>(
  policy: InitialDataPolicy,
  versions: Versions<Value>,
  isSame: IsSame<Value>,
): Verdict | undefined {
  const { installed, fixture, write } = versions;
  const isFixtureAsBefore = installed !== undefined && isSame(fixture, installed);
  const isEdited = isEdit(versions, isSame);
  // Under overwrite, the fixture's value replaces a step's. Writing over the database's would never end.
  const mayStay = write?.by === 'database' || (write?.by === 'step' && policy !== 'overwrite');
  if (mayStay && isFixtureAsBefore && !isEdited) return undefined;
  if (policy === 'overwrite') return 'change';
  if (policy === 'insert-only') return 'keep';
  if (!isEdited) return 'change';
  return isFixtureAsBefore ? 'keep' : 'conflict';
}

/** What is known of a row's past. */
export interface RowHistory {
  /** An earlier run recorded the row. */
  isRecorded: boolean;
  /** Someone has changed a field that the verdict is about. */
  isEdited: boolean;
}

/** Explains a verdict for the report. A change that overrides nobody needs no reason. */
export function reasonFor(
  { policy, ofRows }: Record<'policy' | 'ofRows', InitialDataPolicy>,
  verdict: Verdict,
  { isRecorded, isEdited }: RowHistory,
): string | undefined {
  if (verdict === 'change') {
    if (!isRecorded) return 'the row was here before initial_data held it';
    return isEdited ? 'it had been edited here' : undefined;
  }
  if (policy === 'insert-only') return `the ${ofRows === policy ? 'model' : 'field'} is insert-only`;
  if (!isRecorded) return 'a row that initial_data did not install has this key';
  return verdict === 'keep' ? 'it was edited here' : 'it was edited here, and the fixture has changed too';
}
