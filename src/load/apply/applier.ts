import type { Column, Row, Table } from '../../backends/schema.js';
import type { ManyToMany, Model, Reference } from '../../models/model.js';
import type { Value } from '../../values/types.js';
import type { Change, Delete, ListChange } from '../changes.js';
import type { Entry } from '../entry.js';
import type { TableBuffer } from '../table-buffer.js';
import type { UniqueConstraint } from '../unique-constraints.js';

/** One table, or several that refer to each other, whose rows are written as a unit. */
export interface TableGroup {
  buffers: TableBuffer[];
  /** Rows of the group may refer to rows of the group. A table that refers to itself is a cycle too. */
  isCycle: boolean;
  /** If given, it is told of rows whose keys the database made, once those keys have been read back into the entries. */
  onKeysRead?: (model: Model, entries: Entry[]) => void;
}

/** Applies the inserts and updates of one group of tables. */
export interface GroupApplier {
  /** Takes the changes of one batch. Some may wait for `finish`. */
  apply(model: Model, changes: Change[]): Promise<void>;
  /** Afterwards, references can find every row of the group. */
  finish(): Promise<void>;
}

/** The part of an applier that pruning needs. */
export interface DeleteApplier {
  /** Whether rows that a decision rests on should be locked as they are read. */
  readonly locksRows: boolean;
  /** How many references to this key the changes so far add that the database doesn't show. It may be negative. */
  unwrittenReferences(reference: Reference, key: Row): number;
  /** Deletes all of the rows, or throws `StillReferred` and deletes none. */
  applyDeletes(deletes: Delete[]): Promise<void>;
}

/** Gives a row a spare value in place of a unique one, and says whether the database took any. */
export type Vacate = (row: Row, constraint: UniqueConstraint) => Promise<boolean>;

/** Carries out a plan. `DatabaseApplier` writes it, and `DryRunApplier` only remembers it. */
export interface Applier extends DeleteApplier {
  /** Keys for new rows, none of which is `above` or lower. */
  reserveKeys(table: Table, column: Column, count: number, above: bigint | undefined): Promise<string[]>;
  openGroup(group: TableGroup): GroupApplier;
  /** `wantedAt` gives the values that records want for the column at an index. */
  openParking(model: Model, wantedAt: (columnIndex: number) => Value[]): Vacate;
  /** Moves id generators past the ids in use: those of the tables written so far, or of all these tables. */
  moveGenerators(buffers: TableBuffer[], options: { includeUnwritten: boolean }): Promise<void>;
  applyLists(list: ManyToMany, changes: ListChange[]): Promise<void>;
}
