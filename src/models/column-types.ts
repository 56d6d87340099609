// The settings `timestamps` and `types`, which say what an application keeps in columns whose own types don't show it.
import type { Column } from '../backends/schema.js';
import type { FieldType, SeedSettings, TimestampForm } from '../config/types.js';
import { ValueError } from '../errors/seed-error.js';
import type { ColumnType, Kind } from '../values/types.js';
import type { Model } from './model.js';

/** The digits of a second that each form keeps. */
const SCALES = { iso: 3, milliseconds: 3, seconds: 0 };

const isForm = (type: FieldType): type is keyof typeof SCALES => Object.hasOwn(SCALES, type);

const kindOf = (type: FieldType): Kind => (isForm(type) ? 'timestamp' : type);

/** Such a column turns a number into text. */
const holdsOnlyText = ({ name }: ColumnType): boolean => /char|clob|text/.test(name) && !name.includes('int');

function timestampType(declared: ColumnType, form: TimestampForm): ColumnType {
  const { name } = declared;
  const isCount = form === 'milliseconds' || form === 'seconds';
  if (isCount && holdsOnlyText(declared)) throw new ValueError(`is ${name}, which cannot hold ${form}. Use "iso"`);
  if (!isCount && name.includes('int')) {
    throw new ValueError(`is ${name}, so it must say what it counts. Use "seconds" or "milliseconds"`);
  }
  if (form === 'text') return { kind: 'timestamp', name };
  return { kind: 'timestamp', name, storedAs: form, scale: SCALES[form] };
}

function looseType(declared: ColumnType, type: FieldType, timestamps: TimestampForm): ColumnType {
  const { name } = declared;
  const isText = holdsOnlyText(declared);
  switch (type) {
    case 'boolean':
      if (isText) throw new ValueError(`is ${name}, which cannot hold 1 and 0 as numbers`);
      return { kind: 'boolean', name };
    case 'date':
      if (name.includes('int')) throw new ValueError(`is ${name}, and a date is held as text`);
      return { kind: 'date', name };
    case 'json':
      return { kind: 'json', name, numericAffinity: !isText };
    case 'text':
      return isText ? { kind: 'text', name } : { kind: 'dynamic', name, numericAffinity: true };
    default:
      return timestampType(declared, type === 'timestamp' ? timestamps : type);
  }
}

/** A server's column is what it is. The same settings may serve SQLite elsewhere, so they need only agree with it. */
function retype({ table }: Model, column: Column, type: FieldType, timestamps: TimestampForm): void {
  if (table.hasLooseTypes) column.type = looseType(column.type, type, timestamps);
  else if (column.type.kind !== kindOf(type)) {
    throw new ValueError(`is ${column.type.name} here, and only on SQLite can a column hold another type`);
  }
}

/** Gives the model's columns the types that the settings say, and notes a fault for each that cannot be. */
export function applyTypes(model: Model, { timestamps = 'text' }: SeedSettings): void {
  const { table, settings, faults } = model;
  if (table.hasLooseTypes && timestamps !== 'text') {
    const declared = table.columns.filter(({ type }) => type.kind === 'timestamp' && !holdsOnlyText(type));
    for (const column of declared) column.type = timestampType(column.type, timestamps);
  }
  for (const [field, type] of Object.entries(settings.types ?? {})) {
    const column = model.column(field);
    try {
      if (column) retype(model, column, type, timestamps);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      faults.push(`types: the column of "${field}" ${error.message}.`);
    }
  }
}

export function hasTypeSettings({ timestamps = 'text', models = {} }: SeedSettings): boolean {
  return timestamps !== 'text' || Object.values(models).some(({ types }) => types);
}
