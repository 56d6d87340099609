// Spells a stored value as the fixture that gets it would.
import type { Column } from '../backends/schema.js';
import type { ProjectConfig } from '../config/project-config.js';
import { writerFor } from '../dump/record-layout.js';
import { ValueError } from '../errors/seed-error.js';
import type { FixtureRecord } from '../formats/record.js';
import { isSecretValue } from '../load/secret-values.js';
import type { Model } from '../models/model.js';
import { microsAsDuration } from '../values/interval.js';
import { NUMBER } from '../values/numbers.js';
import { NO_ZONE } from '../values/temporal.js';
import { UnquotedScalar, type Kind, type Raw, type Value } from '../values/types.js';
import { Unwritable } from './report.js';

/** Where a value is to stand. */
export interface Place {
  /** The record that gets it, or that the new one follows. */
  record?: FixtureRecord;
  /** What stands there now, or in the same field of another record. */
  like?: Raw;
}

/** A spreadsheet spells these in its own way, so its editor gets them as what they are. */
const TYPED_IN_SHEETS: Kind[] = ['integer', 'decimal', 'float', 'boolean'];

/** A dump quotes a decimal and pads it to its scale. A file that has `9` gets `12` and `12.50`. */
function spellDecimal(value: string, { record, like }: Place): Raw {
  if (!NUMBER.test(value) || (typeof like === 'string' && !record?.sheet)) return value;
  const isPadded = (typeof like === 'string' || like instanceof UnquotedScalar) && /[.,]\d*0$/.test(String(like));
  return new UnquotedScalar(isPadded ? value : value.replace(/\.0+$/, ''));
}

export function spellValue({ settings }: ProjectConfig, model: Model, column: Column, value: Value, place: Place): Raw {
  if (value === null) return null;
  if (isSecretValue(column, value)) throw new Unwritable("it holds a variable's value");
  const { type } = column;
  const { valuesAreStrings = false, sheet } = place.record ?? {};
  const isTyped = !valuesAreStrings || (sheet !== undefined && TYPED_IN_SHEETS.includes(type.kind));
  if (model.holdsDurations(column)) return microsAsDuration(value);
  if (type.kind === 'decimal' && isTyped) return spellDecimal(value, place);
  try {
    return writerFor(type, { valuesAreStrings: !isTyped, omitsZone: settings.timeZone === NO_ZONE })(value);
  } catch (error) {
    throw error instanceof ValueError ? new Unwritable(`its value ${error.message}`) : error;
  }
}
