import type { InitialDataPolicy } from '../config/types.js';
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
}

/** Compares a present value with an earlier one. */
export type IsSame<Value> = (value: Value, earlier: Value) => boolean;

/** Whether someone has changed the field. With nothing to compare it with, it has to be taken for someone's. */
export function isEdit<Value>({ installed, current, unset }: Versions<Value>, isSame: IsSame<Value>): boolean {
  // Null is a value, so `??` won't do here.
  const expected = installed === undefined ? unset : installed;
  return expected === undefined || !isSame(current, expected);
}

/** What a policy does with a field in which the database and the fixture differ. */
export function verdictFor<Value>(
  policy: InitialDataPolicy,
  versions: Versions<Value>,
  isSame: IsSame<Value>,
): Verdict {
  if (policy === 'overwrite') return 'change';
  if (policy === 'insert-only') return 'keep';
  if (!isEdit(versions, isSame)) return 'change';
  const { installed, fixture } = versions;
  const isFixtureAsBefore = installed !== undefined && isSame(fixture, installed);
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
  policy: InitialDataPolicy,
  verdict: Verdict,
  { isRecorded, isEdited }: RowHistory,
): string | undefined {
  if (verdict === 'change') {
    if (!isRecorded) return 'the row was here before initial_data held it';
    return isEdited ? 'it had been edited here' : undefined;
  }
  if (policy === 'insert-only') return 'the model is insert-only';
  if (!isRecorded) return 'a row that initial_data did not install has this key';
  return verdict === 'keep' ? 'it was edited here' : 'it was edited here, and the fixture has changed too';
}
