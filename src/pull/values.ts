// Spells a stored value as the fixture that gets it would.
import type { Column } from '../backends/schema.js';
import type { ProjectConfig } from '../config/project-config.js';
import { writerFor } from '../dump/record-layout.js';
import { ValueError } from '../errors/seed-error.js';
import type { FixtureRecord } from '../formats/record.js';
import type { Cell } from '../load/entry.js';
import { isSecretValue } from '../load/secret-values.js';
import type { Model } from '../models/model.js';
import { microsAsDuration } from '../values/interval.js';
import { parseJson } from '../values/json.js';
import { NUMBER } from '../values/numbers.js';
import { isSecret } from '../values/show.js';
import { NO_ZONE } from '../values/temporal.js';
import { isRawObject, UnquotedScalar, type Kind, type Raw, type Value } from '../values/types.js';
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

/** What a JSON document has under keys that look like secrets. */
function secretsIn(raw: Raw): string[] {
  if (!Array.isArray(raw) && !isRawObject(raw)) return [];
  return Object.entries(raw).flatMap(([key, item]) =>
    typeof item === 'string' && isSecret(key, item) ? [item] : secretsIn(item),
  );
}

/** Throws if the value holds a secret that the fixture, whose own value is `earlier`, doesn't have already. */
export function checkNoSecret(column: Column, value: Value, earlier?: Cell): void {
  if (isSecretValue(column, value)) throw new Unwritable("it holds a variable's value");
  if (column.type.kind !== 'json' || value === null) return;
  const known = typeof earlier === 'string' ? secretsIn(parseJson(earlier)) : [];
  let secrets: string[] = [];
  try {
    secrets = secretsIn(parseJson(value));
  } catch {
    // `spellValue` refuses a value that is not JSON.
  }
  if (secrets.some((secret) => !known.includes(secret))) throw new Unwritable('a part of it looks like a secret');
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
