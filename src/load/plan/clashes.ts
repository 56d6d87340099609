// Decides, before anything is written, which records cannot have their unique values.
import { constantDefault } from '../../backends/constant-default.js';
import type { Column, Row } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { Model } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import { rowName } from '../../models/row-name.js';
import { OMITTED, type Entry } from '../entry.js';
import { naturalKeyColumns } from '../keys.js';
import { keyFields } from '../report.js';
import type { TableBuffer } from '../table-buffer.js';
import type { UniqueConstraint } from '../unique-constraints.js';
import { rowNamer, type Move } from './moves.js';

/** A move that another row is in the way of. */
export interface Clash {
  move: Move;
  holder: Row;
}

/** Why each move cannot be made. */
export type BlockedMoves = Map<Move, string>;

/** Sorts the rows that are in some move's way into those that move on, and those that don't. */
export class ClashResolver {
  /** The clashes with rows that have no move of their own under that constraint. */
  readonly standing: Clash[] = [];
  /** For each move, the clashes that making it would end. */
  private readonly waitingFor = new Map<Move, Clash[]>();
  private readonly model: Model;
  private readonly nameOf: ReturnType<typeof rowNamer>;

  constructor(
    private readonly buffer: TableBuffer,
    private readonly moves: Move[],
  ) {
    this.model = buffer.model;
    this.nameOf = rowNamer(this.model);
    const ofStoredRows = moves.filter(({ entry }) => entry.stored);
    const byRow = groupBy(ofStoredRows, ({ entry }) => this.nameOf(entry.stored as Row) as string);
    for (const move of moves) {
      for (const holder of move.holders) {
        const name = this.nameOf(holder);
        const ofHolder = name === undefined ? undefined : byRow.get(name);
        const awaited = ofHolder?.find(({ constraint }) => constraint === move.constraint);
        if (awaited) this.waitingFor.set(awaited, [...(this.waitingFor.get(awaited) ?? []), { move, holder }]);
        else this.standing.push({ move, holder });
      }
    }
  }

  /**
   * The moves that `clashes` prevent, with those that wait for them. Two records that give one value are left to the
   * database to refuse, since that is a fault in the fixtures.
   */
  block(clashes: Clash[]): BlockedMoves {
    const entries = this.entriesOf(clashes.map(({ holder }) => holder));
    const isFault = ({ move, holder }: Clash): boolean => {
      const entry = entries.get(this.nameOf(holder));
      return entry !== undefined && this.givesItsValues(entry, move.constraint) && isAsRecorded(move);
    };
    const blocked: BlockedMoves = new Map();
    const queue = [...clashes.filter((clash) => !isFault(clash)), ...this.collisions()];
    // The loop also reaches the clashes that it appends.
    for (const clash of queue) {
      if (blocked.has(clash.move)) continue;
      blocked.set(clash.move, this.describe(clash));
      queue.push(...(this.waitingFor.get(clash.move) ?? []));
    }
    return blocked;
  }

  /** Two rows may be on their way to one key, if a person's edit has given one of them a part of it. */
  private collisions(): Clash[] {
    const known = this.moves.filter(({ wanted }) => wanted && !wanted.includes(null));
    const groups = groupBy(
      known,
      ({ constraint, wanted }) => `${constraint.columnIndexes.join()} ${keyOf(wanted as Row)}`,
    );
    return [...groups.values()].flatMap((group) => {
      const winner = group.find(isAsRecorded) ?? group[0];
      const losers = group.filter((move) => move !== winner && !isAsRecorded(move));
      return losers.map((move) => ({ move, holder: winner.entry.stored ?? (winner.entry.cells as Row) }));
    });
  }

  /** The entries that stand for these rows. */
  private entriesOf(rows: Row[]): Map<string | undefined, Entry> {
    const names = new Set(rows.map(this.nameOf));
    const entries = new Map<string | undefined, Entry>();
    if (rows.length === 0) return entries;
    for (const entry of this.buffer.peek()) {
      const name = entry.stored && this.nameOf(entry.stored);
      if (name !== undefined && names.has(name)) entries.set(name, entry);
    }
    return entries;
  }

  /** Whether the row has its values under the constraint from its record, and not from a person. */
  private givesItsValues({ cells, stored }: Entry, { columnIndexes }: UniqueConstraint): boolean {
    return columnIndexes.every((columnIndex) => {
      const cell = cells[columnIndex];
      const given = cell === OMITTED ? constantDefault(this.model.table.columns[columnIndex] as Column) : cell;
      return given === stored?.[columnIndex];
    });
  }

  private describe({ move, holder }: Clash): string {
    const { model } = this;
    const { keyColumns } = move.constraint;
    const naturalKey = naturalKeyColumns(model);
    const isNaturalKey = keyColumns.length === naturalKey.length && keyColumns.every((key) => naturalKey.includes(key));
    if (isNaturalKey) return 'another row has its natural key';
    const fields = keyColumns.map((column) => model.fieldName(column)).join(' and ');
    return `another row has its ${fields}: ${rowName(model.label, keyFields(model, holder))}`;
  }
}

/** Whether the move is to the values that its record gives, with no edit kept among them. */
function isAsRecorded({ entry: { cells }, constraint, wanted }: Move): boolean {
  return constraint.columnIndexes.every(
    (columnIndex, i) => cells[columnIndex] === OMITTED || cells[columnIndex] === wanted?.[i],
  );
}
