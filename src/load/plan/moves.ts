// The rows that a load gives new unique values, and the stored rows that have those values now.
import { constantDefault } from '../../backends/constant-default.js';
import type { RowReader } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import { inBatches } from '../../collections/slices.js';
import type { Model } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import type { Insert, RecordChange, Update } from '../changes.js';
import { isValue, OMITTED, type Cell, type Entry } from '../entry.js';
import { identityPicker, isPlaceholder } from '../keys.js';
import type { TableBuffer } from '../table-buffer.js';
import { findHolders, uniqueConstraintsOf, type UniqueConstraint } from '../unique-constraints.js';

const BATCH_SIZE = 2000;

/** One row's new values under one constraint. */
export interface Move {
  /** The entry's place among those that wait in the buffer. */
  position: number;
  entry: Entry;
  constraint: UniqueConstraint;
  /** The indexes of the constraint's columns that are written. */
  columnIndexes: number[];
  /** What the constraint's columns are to hold. There is none if the database has yet to make one of the values. */
  wanted: Row | undefined;
  /** The other stored rows that clash with those values. */
  holders: Row[];
}

export interface MoveTools {
  reader: RowReader;
  compare: (batch: Entry[]) => Promise<RecordChange[]>;
}

/** A text that only this row of the model has, or nothing for a row with no key. */
export function rowNamer(model: Model): (cells: Cell[]) => string | undefined {
  const pickKey = identityPicker(model);
  return (cells) => {
    const key = pickKey(cells);
    return key && keyOf(key);
  };
}

function valueAfter(change: Insert | Update, columnIndex: number): Cell | undefined {
  const { model, entry } = change;
  const cell = entry.cells[columnIndex];
  if (change.kind === 'update') {
    return change.columnIndexes.includes(columnIndex) ? cell : change.entry.stored[columnIndex];
  }
  return cell === OMITTED ? constantDefault(model.table.columns[columnIndex] as Column) : cell;
}

function moveOf(change: RecordChange, constraint: UniqueConstraint, position: number): Move[] {
  if (change.kind !== 'insert' && change.kind !== 'update') return [];
  const { entry } = change;
  const isMoved = (columnIndex: number): boolean => valueAfter(change, columnIndex) !== entry.stored?.[columnIndex];
  const columnIndexes = constraint.columnIndexes.filter(isMoved);
  if (columnIndexes.length === 0) return [];
  const values = constraint.columnIndexes.map((columnIndex) => valueAfter(change, columnIndex));
  const isKnown = values.every((value) => isValue(value) && !isPlaceholder(value));
  return [{ position, entry, constraint, columnIndexes, wanted: isKnown ? (values as Row) : undefined, holders: [] }];
}

/** Every move of a stored row, and those of new rows that may be in another's way. The entries have been matched. */
export async function findMoves(buffer: TableBuffer, { reader, compare }: MoveTools): Promise<Move[]> {
  const { model } = buffer;
  const constraints = uniqueConstraintsOf(model);
  const nameOf = rowNamer(model);
  const moves: Move[] = [];
  for (const batch of inBatches(entriesThatMayMove(buffer, constraints), BATCH_SIZE)) {
    const changes = await compare(batch.map(({ entry }) => entry));
    for (const constraint of constraints) {
      const ofBatch = batch.flatMap(({ position }, i) => moveOf(changes[i] as RecordChange, constraint, position));
      const known = ofBatch.filter(({ wanted }) => wanted);
      const candidates = known.map(({ wanted }) => wanted as Row);
      const found = await findHolders(reader, model, constraint, candidates);
      for (const [i, move] of known.entries()) {
        const ownName = move.entry.stored && nameOf(move.entry.stored);
        move.holders = (found[i] as Row[]).filter((row) => ownName === undefined || nameOf(row) !== ownName);
      }
      for (const move of ofBatch) {
        if (move.entry.stored || move.holders.length > 0 || constraint.columns.length > 1) moves.push(move);
      }
    }
  }
  return moves;
}

function* entriesThatMayMove(
  buffer: TableBuffer,
  constraints: UniqueConstraint[],
): Generator<Pick<Move, 'entry' | 'position'>> {
  const columnIndexes = constraints.flatMap((constraint) => constraint.columnIndexes);
  let position = 0;
  for (const entry of buffer.peek()) {
    const { cells, stored } = entry;
    const differs = (columnIndex: number): boolean =>
      cells[columnIndex] !== OMITTED && cells[columnIndex] !== stored?.[columnIndex];
    if (!stored || columnIndexes.some(differs)) yield { entry, position };
    position++;
  }
}
