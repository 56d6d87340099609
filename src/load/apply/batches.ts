import type { Batch, Column, Row } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { ManyToMany, Model } from '../../models/model.js';
import { columnIndexesOf, picker } from '../../models/row-keys.js';
import type { Delete, Update } from '../changes.js';
import { OMITTED, type Cell, type Entry } from '../entry.js';
import { identityColumns, identityPicker, requireKey } from '../keys.js';

/** The part of an update that its statement needs. It is plain data, so that it can wait on disk. */
export type RowUpdate = Pick<Update, 'entry' | 'columnIndexes'>;

/** The rows of an insert that all give the same columns. */
interface InsertBatch extends Batch {
  columnIndexes: number[];
}

/** Sorts new rows into batches by the columns that they give. Rows whose ids are made for them keep their order. */
export function insertBatches(model: Model, entries: Entry[]): Batch[] {
  const { table } = model;
  const { columns } = table;
  if (!entries.some(({ cells }) => cells.includes(OMITTED))) {
    return [{ table, columns, rows: entries.map(({ cells }) => cells as Row) }];
  }
  const keyIndexes = columnIndexesOf(model, table.primaryKey);
  // Null can be written for these columns when they are omitted, which makes for fewer batches.
  const becomesNull = columns.map((column) => column.nullable && !column.hasDefault && !column.generated);

  const batches: InsertBatch[] = [];
  const openBatches = new Map<string, InsertBatch>();
  let lastShape = '';
  for (const { cells } of entries) {
    const isComplete = !cells.includes(OMITTED);
    const shape = isComplete ? '' : shapeOf(cells, becomesNull);
    // In an earlier batch, this row would get its id ahead of the rows in between.
    if (shape !== lastShape && keyIndexes.some((columnIndex) => cells[columnIndex] === OMITTED)) openBatches.clear();
    lastShape = shape;

    let batch = openBatches.get(shape);
    if (!batch) {
      const columnIndexes = [...columns.keys()].filter(
        (columnIndex) => cells[columnIndex] !== OMITTED || becomesNull[columnIndex],
      );
      batch = {
        table,
        columnIndexes,
        columns: columnIndexes.map((columnIndex) => columns[columnIndex] as Column),
        rows: [],
      };
      openBatches.set(shape, batch);
      batches.push(batch);
    }
    const row = isComplete
      ? cells
      : batch.columnIndexes.map((columnIndex) => (cells[columnIndex] === OMITTED ? null : cells[columnIndex]));
    batch.rows.push(row as Row);
  }
  return batches;
}

/** Names the columns that an insert of these cells must leave to the database. */
function shapeOf(cells: Cell[], becomesNull: boolean[]): string {
  let shape = '';
  for (let columnIndex = 0; columnIndex < cells.length; columnIndex++) {
    if (cells[columnIndex] === OMITTED && !becomesNull[columnIndex]) shape += `${columnIndex},`;
  }
  return shape;
}

/** Sorts updates into batches by the columns that they set. Each row starts with its identity, as it is stored. */
export function updateBatches(model: Model, updates: RowUpdate[]): Batch[] {
  const { table } = model;
  const keyIndexes = columnIndexesOf(model, identityColumns(model));
  const rowOf = ({ entry: { cells, stored }, columnIndexes }: RowUpdate): Row =>
    [
      ...keyIndexes.map((columnIndex) => stored[columnIndex]),
      ...columnIndexes.map((columnIndex) => cells[columnIndex]),
    ] as Row;
  const groups = groupBy(updates, ({ columnIndexes }) => columnIndexes.join());
  return [...groups.values()].map((group) => {
    const columns = group[0].columnIndexes.map((columnIndex) => table.columns[columnIndex] as Column);
    return { table, columns, rows: group.map(rowOf) };
  });
}

/** The two columns that make a row of a join table a link. */
export const linkColumns = ({ from, to }: ManyToMany): Column[] => [...from.columns, ...to.columns];

/** The keys that delete these rows, after those that delete their links. */
export function deleteBatches(deletes: Delete[]): Batch[] {
  const batches: Batch[] = [];
  const links = deletes.flatMap((change) => change.links);
  const linkGroups = groupBy(links, ({ list }) => {
    const columnNames = linkColumns(list).map(({ name }) => name);
    return JSON.stringify([list.from.model.label, columnNames]);
  });
  for (const group of linkGroups.values()) {
    const { list } = group[0];
    const columns = linkColumns(list);
    const pickKey = picker(list.from.model, columns);
    batches.push({ table: list.from.model.table, columns, rows: group.map(({ row }) => requireKey(pickKey, row)) });
  }
  for (const group of groupBy(deletes, ({ model }) => model.table.name).values()) {
    const { model } = group[0];
    const pickKey = identityPicker(model);
    const rows = group.map(({ row }) => requireKey(pickKey, row));
    batches.push({ table: model.table, columns: identityColumns(model), rows });
  }
  return batches;
}
