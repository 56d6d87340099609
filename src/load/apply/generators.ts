import { constantDefault } from '../../backends/constant-default.js';
import { isCounted, type Column, type Table } from '../../backends/schema.js';
import type { UnmovedSequence } from '../../backends/sequences.js';
import type { Log } from '../../errors/log.js';
import type { TableBuffer } from '../table-buffer.js';

/** Ids from these don't depend on how many came before. */
const RANDOM_OR_CLOCK = /\b(rand(om)?|now)\(|uuid|timestamp\b|\bepoch\b/i;
const DRAWS_ON_SEQUENCE = /nextval|next value for/i;
/** `new.column :=`, `new.column =` or `into new.column` in a trigger. Either group captures the column's name. */
const SETS_NEW_COLUMN = /\bnew\.["`]?(\w+)["`]?\s*:?=|\binto\s+new\.["`]?(\w+)/gi;

/**
 * Warns of each id generator that may give an id which a record has taken.
 * `grown` are the tables that got new rows, and `unmoved` the sequences that could not be raised.
 */
export function warnOfUnmovedGenerators(log: Log, grown: TableBuffer[], unmoved: UnmovedSequence[]): void {
  for (const buffer of grown) warnOfOpaqueGenerators(log, buffer);
  const someRecordHasKey = grown.some(({ recordCount, unkeyedCount }) => recordCount > unkeyedCount);
  if (!someRecordHasKey) return;
  for (const sequence of unmoved) log.warn(describeUnmoved(sequence));
}

function warnOfOpaqueGenerators(log: Log, { model, isGiven }: TableBuffer): void {
  const { table } = model;
  const uniqueColumns = [...table.primaryKey, ...table.uniqueKeys.flatMap(({ columns }) => columns)];
  for (const column of uniqueColumns) {
    // A reference holds the ids of another table.
    if (!isGiven[table.columns.indexOf(column)] || model.referenceOf(column)) continue;
    const generator = opaqueGenerator(table, column);
    if (!generator) continue;
    log.warn(
      `${model.label}: ${model.fieldName(column)} is filled by ${generator}, which may give an id that is now taken. ` +
        'Make sure that it goes on past the ids that were loaded.',
    );
  }
}

/** What makes the column's values, if that may count them up in a way that cannot be followed from here. */
function opaqueGenerator(table: Table, column: Column): string | undefined {
  const isNumber = column.type.kind === 'integer' || column.type.kind === 'decimal';
  if (column.generated || (isNumber && isCounted(column))) return undefined;
  const mayCount = (expression: string, relatedCode: string): boolean =>
    DRAWS_ON_SEQUENCE.test(expression + relatedCode) || (isNumber && !RANDOM_OR_CLOCK.test(expression));

  const { defaultSql, defaultFunctions = '' } = column;
  if (defaultSql && constantDefault(column) === undefined && mayCount(defaultSql, defaultFunctions)) {
    return `its default, ${defaultSql}`;
  }
  const countsUp = (trigger: string): boolean =>
    assignmentsTo(column, trigger).some((statement) => mayCount(statement, trigger));
  return table.insertTriggers?.some(countsUp) ? 'a trigger' : undefined;
}

/** The statements of a trigger's code that set this column of the new row. */
function assignmentsTo({ name }: Column, trigger: string): string[] {
  return trigger.split(';').filter((statement) => {
    const matches = [...statement.matchAll(SETS_NEW_COLUMN)];
    return matches.some(([, assigned, selected]) => (assigned ?? selected)?.toLowerCase() === name.toLowerCase());
  });
}

function describeUnmoved(sequence: UnmovedSequence): string {
  if (sequence.reason === 'cycles') {
    return `The sequence ${sequence.name} cycles, so it was not moved, and may give an id that is taken.`;
  }
  return (
    `This user may not read the sequence ${sequence.name} or may not move it, so it may give an id that is taken. ` +
    `Move it with setval, and grant ${sequence.grant} on it for later loads.`
  );
}
