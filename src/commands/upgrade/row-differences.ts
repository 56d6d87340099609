// Where the rows of an upgraded database differ from those of a fresh install.
import type { Column, Row } from '../../backends/schema.js';
import { count } from '../../errors/wording.js';
import { keyFields, plainCell } from '../../load/report.js';
import { RowNamer } from '../../load/row-namer.js';
import { showRowName, showValues } from '../../load/show-change.js';
import type { Model } from '../../models/model.js';
import { sameValue } from '../../values/compare.js';
import type { Contents, TableContents } from './contents.js';
import { pairRows, type Comparable, type IsVolatile, type PairedTable } from './pair-rows.js';
import { contrast, ONLY_FRESH, ONLY_UPGRADED } from './schema-differences.js';

/** How many of one table's differences are spelt out. */
const MAX_PER_TABLE = 20;

/** Wide enough for any time zone. */
const RECENT_MS = 86_400_000;

function columnValues({ model, rows }: TableContents, columnName: string): string {
  const index = model.table.columns.findIndex(({ name }) => name === columnName);
  return JSON.stringify(rows.map((row) => row[index]).sort());
}

/** The columns whose values differ between two installs of the same files. */
export function volatileColumns(first: Contents, second: Contents): IsVolatile {
  const volatile = new Set<string>();
  for (const [table, contents] of first.tables) {
    const again = second.tables.get(table) ?? contents;
    for (const { name } of contents.model.table.columns) {
      if (columnValues(contents, name) !== columnValues(again, name)) volatile.add(`${table}\0${name}`);
    }
  }
  return (table, column) => volatile.has(`${table}\0${column}`);
}

/** Names the rows of one database. */
class Names {
  private readonly namer = new RowNamer();

  constructor({ tables }: Contents) {
    for (const { model, rows } of tables.values()) {
      for (const row of rows) this.namer.add(model, row);
    }
  }

  ofRow(model: Model, row: Row): string {
    const naturalKey = this.namer.nameOfRow(model, row, 'after');
    return showRowName({ model: model.label, key: keyFields(model, row), naturalKey });
  }

  /** A column's value, and the natural key of the row that it refers to. */
  ofCell(model: Model, row: Row, columnName: string): { value: unknown; target?: Record<string, unknown> } {
    const index = model.table.columns.findIndex(({ name }) => name === columnName);
    const column = model.table.columns[index] as Column;
    const reference = model.referenceOf(column);
    const target = reference && this.namer.nameOfTarget(reference, row[index], 'after');
    return { value: plainCell(row[index], column), target };
  }
}

/** Whether the database has noted the time of an update, which a row that was only ever inserted lacks. */
function isTimeOfUpdate({ table }: Model, column: Column, value: unknown): boolean {
  const isTime = typeof value === 'string' && /^\d{4}-\d\d-\d\d[ T]\d\d:/.test(value);
  const isRecent = isTime && Math.abs(Date.now() - Date.parse(value)) < RECENT_MS;
  return isRecent && (column.updatesItself === true || table.hasTriggers === true);
}

function isSame(left: Comparable, right: Comparable, { type }: Column): boolean {
  if (typeof left === 'string' && typeof right === 'string') return sameValue(left, right, type);
  return left !== undefined && left === right;
}

/** Each sentence is made only if it is asked for. */
function tableDifferences(table: PairedTable, upgradedNames: Names, freshNames: Names): (() => string)[] {
  const { upgraded, fresh } = table;
  const differences = [
    ...upgraded.unpaired.map((row) => () => `${upgradedNames.ofRow(upgraded.model, row)} ${ONLY_UPGRADED}.`),
    ...fresh.unpaired.map((row) => () => `${freshNames.ofRow(fresh.model, row)} ${ONLY_FRESH}.`),
  ];
  for (const [upgradedRow, freshRow] of table.pairs) {
    for (const column of table.columns) {
      const value = upgraded.comparable(upgradedRow, column.name);
      const freshValue = fresh.comparable(freshRow, column.name);
      if (isSame(value, freshValue, column) || isTimeOfUpdate(fresh.model, column, value)) continue;
      differences.push(() => {
        const field = fresh.model.fieldName(column);
        const old = upgradedNames.ofCell(upgraded.model, upgradedRow, column.name);
        const next = freshNames.ofCell(fresh.model, freshRow, column.name);
        const change = { field, old: old.value, new: next.value, oldTarget: old.target, newTarget: next.target };
        return `${freshNames.ofRow(fresh.model, freshRow)}: ${field} is ${contrast(showValues(change))}.`;
      });
    }
  }
  return differences;
}

/** A sentence for each difference in the tables and columns that both databases have. */
export function rowDifferences(upgraded: Contents, fresh: Contents, isVolatile: IsVolatile): string[] {
  const upgradedNames = new Names(upgraded);
  const freshNames = new Names(fresh);
  return pairRows(upgraded, fresh, isVolatile).flatMap((table) => {
    const differences = tableDifferences(table, upgradedNames, freshNames);
    const sentences = differences.slice(0, MAX_PER_TABLE).map((describe) => describe());
    const rest = differences.length - sentences.length;
    return rest > 0 ? [...sentences, `${table.fresh.model.label} has ${count(rest, 'more difference')}.`] : sentences;
  });
}
