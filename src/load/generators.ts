import { constantDefault } from '../backends/constant-default.js';
import { isCounted, type Column, type Table } from '../backends/schema.js';
import type { UnmovedSequence } from '../backends/session.js';
import type { Load } from './load.js';
import type { Part } from './part.js';

/** Ids from these don't depend on how many came before. */
const RANDOM_OR_CLOCK = /\b(rand(om)?|now)\(|uuid|timestamp\b|\bepoch\b/i;
const DRAWS_ON_SEQUENCE = /nextval|next value for/i;

/** The statements of a trigger's code that set this column of the new row. */
function assignmentsTo({ name }: Column, code: string): string[] {
  return code.split(';').filter((statement) => {
    const targets = statement.matchAll(/\bnew\.["`]?(\w+)["`]?\s*:?=|\binto\s+new\.["`]?(\w+)/gi);
    return [...targets].some(([, assigned, selected]) => (assigned ?? selected)?.toLowerCase() === name.toLowerCase());
  });
}

/** What makes the column's values, if that may count them up in a way that cannot be followed from here. */
function opaqueGenerator(table: Table, column: Column): string | undefined {
  const isNumber = column.type.kind === 'integer' || column.type.kind === 'decimal';
  const mayCount = (expression: string, code: string): boolean =>
    DRAWS_ON_SEQUENCE.test(expression + code) || (isNumber && !RANDOM_OR_CLOCK.test(expression));
  if (column.generated || (isNumber && isCounted(column))) return undefined;
  const { defaultSql, defaultFunctions = '' } = column;
  if (defaultSql && constantDefault(column) === undefined && mayCount(defaultSql, defaultFunctions)) {
    return `its default, ${defaultSql}`;
  }
  const fills = (code: string): boolean => assignmentsTo(column, code).some((statement) => mayCount(statement, code));
  return table.insertTriggers?.some(fills) ? 'a trigger' : undefined;
}

function warnOfOpaqueGenerators({ workspace }: Load, { model, given }: Part): void {
  const { table } = model;
  for (const column of [...table.primaryKey, ...table.uniqueKeys.flatMap(({ columns }) => columns)]) {
    // A reference holds the ids of another table.
    const isGivenId = given[table.columns.indexOf(column)] && !model.referenceOf(column);
    const generator = isGivenId ? opaqueGenerator(table, column) : undefined;
    if (!generator) continue;
    workspace.log.warn(
      `${model.label}: ${model.fieldName(column)} is filled by ${generator}, which may give an id that is now taken. ` +
        'Make sure that it goes on past the ids that were loaded.',
    );
  }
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

/** Moves the tables' id generators past the ids in use. Where rows came with ids, it warns of each that it cannot move. */
export async function moveGenerators(load: Load, tables: Table[]): Promise<void> {
  const unmoved = await load.session.sequences.raiseSequences(tables);
  const grown = [...load.parts.values()].filter(({ model }) => (load.counts.get(model)?.added ?? 0) > 0);
  for (const part of grown) warnOfOpaqueGenerators(load, part);
  if (!grown.some(({ size, unkeyed }) => size > unkeyed)) return;
  for (const sequence of unmoved) load.workspace.log.warn(describeUnmoved(sequence));
}
