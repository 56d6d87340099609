import type { Column } from '../../backends/schema.js';
import { messageOf, ValueError } from '../../errors/seed-error.js';
import type { Model } from '../../models/model.js';
import type { ReadOptions } from '../../values/read.js';
import { hideFields } from '../../values/show.js';
import type { Diagnostics } from '../diagnostics.js';
import { OMITTED, type Entry } from '../entry.js';
import { revealedCell } from '../report.js';
import { withoutSecretsOf } from '../secret-values.js';
import { cellReader } from './cells.js';
import { FieldCursor } from './field-cursor.js';

const MILLISECOND_DIGITS = 3;

type Filler = (entry: Entry) => void;

/** Applies the models' `defaults` settings. Only a row that is about to be inserted gets them. */
export class Defaults {
  private readonly fillers = new Map<Model, Filler[]>();

  constructor(
    private readonly diagnostics: Diagnostics,
    private readonly timeZone: ReadOptions['timeZone'],
  ) {}

  /** Fills the cells that the entry omits. */
  fill(model: Model, entry: Entry): void {
    if (model.defaults.size === 0) return;
    for (const fill of this.fillersOf(model)) fill(entry);
  }

  private fillersOf(model: Model): Filler[] {
    let fillers = this.fillers.get(model);
    if (!fillers) {
      fillers = [...model.defaults].map(([column, { field, setting }]) =>
        this.fillerFor(model, column, field, setting),
      );
      this.fillers.set(model, fillers);
    }
    return fillers;
  }

  /** `setting` is a value, or a function of the row that gives one. */
  private fillerFor(model: Model, column: Column, field: string, setting: unknown): Filler {
    const { diagnostics, timeZone } = this;
    const columnIndex = model.table.columns.indexOf(column);
    const cursor = new FieldCursor(model, diagnostics);
    const read = cellReader(model, column, { timeZone, valuesAreStrings: false, warn: cursor.warn });
    const valueFor = (entry: Entry): unknown =>
      typeof setting === 'function' ? (setting as (row: object) => unknown)(plainRow(model, entry)) : setting;

    return (entry) => {
      if (entry.cells[columnIndex] !== OMITTED) return;
      try {
        const value = toColumnPrecision(valueFor(entry), column);
        cursor.moveTo(entry, field, value);
        if (value !== undefined) entry.cells[columnIndex] = read(value);
      } catch (error) {
        if (error instanceof ValueError) {
          diagnostics.fault(model, entry, `the default for ${cursor.describe(error.message)}`);
          return;
        }
        const message = hideFields(withoutSecretsOf(entry, messageOf(error)), Object.entries(plainRow(model, entry)));
        // An error whose message holds a secret would show it under --traceback.
        const cause = message === messageOf(error) ? error : undefined;
        diagnostics.fault(model, entry, `the default for ${field}: ${message}`, cause);
      }
    };
  }
}

/** `new Date()` means the present, to whatever precision the column keeps. */
function toColumnPrecision(value: unknown, { type }: Column): unknown {
  const { kind, scale = MILLISECOND_DIGITS } = type;
  if (!(value instanceof Date) || kind !== 'timestamp' || scale >= MILLISECOND_DIGITS) return value;
  const unit = 10 ** (MILLISECOND_DIGITS - scale);
  return new Date(Math.floor(value.getTime() / unit) * unit);
}

/** The fields that the entry has so far, as a user's function sees them. */
function plainRow(model: Model, { cells }: Entry): Record<string, unknown> {
  const fields: [string, unknown][] = [];
  for (const [columnIndex, column] of model.table.columns.entries()) {
    if (cells[columnIndex] !== OMITTED) {
      fields.push([model.fieldName(column), revealedCell(cells[columnIndex], column)]);
    }
  }
  return Object.fromEntries(fields);
}
