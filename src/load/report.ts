import type { Column } from '../backends/schema.js';
import { HIDDEN } from '../errors/secrets.js';
import type { Model } from '../models/model.js';
import { isSecret } from '../values/show.js';
import { plainValue } from '../values/write.js';
import { isValue, OMITTED, type Cell } from './entry.js';
import { isPlaceholder, naturalKeyColumns } from './keys.js';
import { isSecretValue } from './secret-values.js';

/** How many of a model's rows had each outcome. */
export interface ModelCounts {
  model: string;
  added: number;
  changed: number;
  unchanged: number;
  /** Left as they are, though the fixture has them otherwise. */
  kept: number;
  pruned: number;
}

/** A row's natural key, by field. One that includes a reference has that row's fields in its place, as `author.name`. */
export type NaturalKeyFields = Record<string, unknown>;

export interface FieldChange {
  field: string;
  /** What the database holds. Absent for a row being added. */
  old?: unknown;
  /** What the fixture gives. */
  new: unknown;
  /** For a reference, the natural key of the row that `old` leads to, if it has one. */
  oldTarget?: NaturalKeyFields;
  /** The same for `new`. */
  newTarget?: NaturalKeyFields;
  /** For a list, the rows that only `new` has. One with no natural key is given as `{ pk }`. */
  linked?: NaturalKeyFields[];
  /** The same for the rows that only `old` has. */
  unlinked?: NaturalKeyFields[];
}

/** What a load did, or would do, to one row. */
export interface RowChange {
  /** `conflict` is a `keep` in which the fixture has changed too. */
  action: 'add' | 'change' | 'keep' | 'conflict' | 'prune';
  model: string;
  /** The fields that identify the row. */
  key: Record<string, unknown>;
  /** Its natural key, if it has one. Where the load changes that, it is the old one. */
  naturalKey?: NaturalKeyFields;
  /** `file:line` of its record. */
  source?: string;
  fields: FieldChange[];
  reason?: string;
}

export interface LoadReport {
  files: string[];
  records: number;
  models: ModelCounts[];
  /** In a dry run, every row that is not unchanged. Otherwise the first 10,000 of them, leaving out added ones. */
  rows: RowChange[];
}

/** Stands for the id of a row that a dry run has not inserted. */
export const NEW_ROW = '(new row)';

/** A cell as a report or a message shows it. */
export function plainCell(cell: Cell | undefined, column: Column): unknown {
  return isSecretValue(column, cell) ? HIDDEN : revealedCell(cell, column);
}

/** A cell as a user's function gets it. */
export function revealedCell(cell: Cell | undefined, column: Column): unknown {
  if (isPlaceholder(cell)) return NEW_ROW;
  return isValue(cell) ? plainValue(cell, column.type) : cell;
}

/** The fields by which a person would know the row: its primary key, else its natural key. */
export function keyFields(model: Model, cells: Cell[]): Record<string, unknown> {
  const { columns, primaryKey } = model.table;
  const cellOf = (column: Column): Cell | undefined => cells[columns.indexOf(column)];
  const valueOf = (column: Column): unknown => plainCell(cellOf(column), column);
  const isGiven = (column: Column): boolean => cellOf(column) !== OMITTED;
  const isKnown = (column: Column): boolean => isGiven(column) && !isPlaceholder(cellOf(column));

  if (primaryKey.length > 0 && primaryKey.every(isKnown)) {
    const values = primaryKey.map(valueOf);
    return { pk: values.length > 1 ? values : values[0] };
  }
  const givenColumns = naturalKeyColumns(model).filter(isGiven);
  return Object.fromEntries(givenColumns.map((column) => [model.fieldName(column), valueOf(column)]));
}

/** Whether the load wrote, or would write, anything. */
export function changesRows({ models }: LoadReport): boolean {
  return models.some(({ added, changed, pruned }) => added + changed + pruned > 0);
}

const shown = (field: string, value: unknown): unknown => (isSecret(field, value) ? HIDDEN : value);

/** All of a key is secret if the field that refers to its row is. */
function shownKey(key: Record<string, unknown>, referringField = ''): Record<string, unknown> {
  const fields = Object.entries(key).map(([field, value]) => [field, shown(`${referringField} ${field}`, value)]);
  return Object.fromEntries(fields) as Record<string, unknown>;
}

export function withKeyHidden<Named extends { key: Record<string, unknown> }>(row: Named): Named {
  return { ...row, key: shownKey(row.key) };
}

function withFieldHidden(change: FieldChange): FieldChange {
  const { field, oldTarget, newTarget, linked, unlinked } = change;
  return {
    field,
    old: shown(field, change.old),
    new: shown(field, change.new),
    oldTarget: oldTarget && shownKey(oldTarget, field),
    newTarget: newTarget && shownKey(newTarget, field),
    linked: linked?.map((key) => shownKey(key, field)),
    unlinked: unlinked?.map((key) => shownKey(key, field)),
  };
}

/** The report as it may be printed. It hides what the text of a plan hides. */
export function withSecretsHidden(report: LoadReport): LoadReport {
  const rows = report.rows.map((row) => ({
    ...withKeyHidden(row),
    naturalKey: row.naturalKey && shownKey(row.naturalKey),
    fields: row.fields.map(withFieldHidden),
  }));
  return { ...report, rows };
}
