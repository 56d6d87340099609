// Checks that an edited file reads as it should. Messages name fields but show no values, which may be secret.
import { groupBy } from '../../collections/group-by.js';
import type { SeedError } from '../../errors/seed-error.js';
import type { Raw } from '../../values/types.js';
import { fixtureError } from '../errors.js';
import { WAS } from '../record-object.js';
import type { FixtureRecord } from '../record.js';
import { sameValue } from './same-value.js';

/** All that a file says. */
export interface Content {
  records: FixtureRecord[];
  requires: string[];
}

/** Says what is wrong with a record that has been read back, if anything is. */
export type RecordCheck = (expected: FixtureRecord, actual: FixtureRecord) => string | undefined;

export function unsafeEdit(place: { file: string; line?: number }, cause: string): SeedError {
  return fixtureError(place, `this file cannot be edited safely: ${cause}. Make the change by hand`);
}

/** A `$was` of null is the same as none. */
function fieldOf({ fields }: FixtureRecord, name: string): Raw | undefined {
  if (Object.hasOwn(fields, name)) return fields[name];
  return name === WAS ? null : undefined;
}

function differenceOf(expected: FixtureRecord, actual: FixtureRecord): string | undefined {
  const { model } = expected;
  if (!sameValue(expected.pk, actual.pk)) return `a row of ${model} would have the wrong key`;
  if (!sameValue(expected.jsonNull ?? [], actual.jsonNull ?? [])) return `a row of ${model} would mark the wrong nulls`;
  const names = Object.keys({ ...expected.fields, ...actual.fields });
  const wrong = names.find((name) => !sameValue(fieldOf(expected, name), fieldOf(actual, name)));
  return wrong === undefined ? undefined : `"${wrong}" in a row of ${model} would read back as another value`;
}

/** Throws unless each model has the expected records, in their order. */
export function verify(file: string, expected: Content, actual: Content, check?: RecordCheck): void {
  if (!sameValue(expected.requires, actual.requires)) throw unsafeEdit({ file }, 'it would require other fixtures');
  const expectedByModel = groupBy(expected.records, ({ model }) => model);
  const actualByModel = groupBy(actual.records, ({ model }) => model);
  for (const model of new Set([...expectedByModel.keys(), ...actualByModel.keys()])) {
    const wanted = expectedByModel.get(model) ?? [];
    const found = actualByModel.get(model) ?? [];
    if (wanted.length !== found.length) {
      throw unsafeEdit({ file }, `it would have ${found.length} rows of ${model}, and not ${wanted.length}`);
    }
    for (const [index, record] of wanted.entries()) {
      const readBack = found[index] as FixtureRecord;
      const cause = differenceOf(record, readBack) ?? check?.(record, readBack);
      if (cause !== undefined) throw unsafeEdit({ file, line: record.line }, cause);
    }
  }
}
