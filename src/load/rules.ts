import type { Row } from '../backends/schema.js';
import type { Storage } from '../collections/storage.js';
import type { ManyToMany, Model } from '../models/model.js';
import type { DeleteApplier } from './apply/applier.js';
import type { Change, ColumnDecision, Decision, Delete, ListState, Rewrite, Screened, Spare } from './changes.js';
import type { Diagnostics } from './diagnostics.js';
import type { Entry, MatchedEntry } from './entry.js';
import type { RowLookups } from './resolve/row-lookups.js';
import type { TableBuffer } from './table-buffer.js';

/** What becomes of the columns in which a record and its row differ. */
export interface RowMerge {
  decisions: ColumnDecision[];
  /** The row is somebody else's, and only has the record's key. */
  isForeign: boolean;
}

/** What is remembered of the records' `$was`. */
export interface RenameHistory {
  /** No earlier load has left a note of a rename. */
  readonly isEmpty: boolean;
  /** The natural key to which an earlier load has renamed this one, if a recorded row still has that key. */
  laterNameOf(name: Row): Row | undefined;
  /** Whether an earlier load has left nothing for this rename to do. */
  isDone(formerName: Row, name: Row): boolean;
  /** Told of each rename that this load does, or finds no row for. */
  noteDone(formerName: Row, name: Row): void;
  /** Whether the last load had another record under this earlier key, even one that got no row. */
  isReused(formerName: Row): boolean;
  noteReused(formerName: Row): void;
}

/** The questions that the loader asks about one model's rows. */
export interface ModelRules {
  /** A stored row may win over its record, and a record may be held back. */
  readonly protectsRows: boolean;
  /** The rules know of earlier rows. Without those, they protect nothing in an empty table. */
  readonly hasHistory: boolean;
  /** Decisions rest on the stored values, so nobody else may change those before the commit. */
  readonly locksRows: boolean;
  /** Nothing else would tell the user that a record has overwritten a row with another natural key. */
  readonly warnsOfOtherRows?: boolean;
  /** The primary key of a row that once had this natural key, which no row has now. */
  formerKey(naturalKey: Row): Row | undefined;
  /** The primary key of the row that an earlier load gave this natural key, whatever has become of the row. */
  recordedKey(naturalKey: Row): Row | undefined;
  /** Whether an earlier load gave a row this natural key, even a row that has been deleted since. */
  isRecorded(naturalKey: Row): boolean;
  readonly renames: RenameHistory;
  /** The load has all of the model's records, so a row that none of them stands for has been dropped. */
  readonly hasAllRecords: boolean;
  /** Sees each batch once its entries have their stored rows, and may hold some back. */
  screen(batch: Entry[]): Promise<Screened>;
  mergeRow(entry: MatchedEntry, differingIndexes: number[]): RowMerge;
  /** The keys that the row is to be linked to, if its list is merged link by link. */
  mergeLinks(state: ListState): string[] | undefined;
  /** Asked only where an existing row's links differ from its record's list. No decision leaves them as settled. */
  mergeList(state: ListState): Decision | undefined;
  /** Why this row of a join table must not be deleted, if there is a reason. */
  protectLink(list: ManyToMany, row: Row): string | undefined;
}

/** What becomes of rows that are in the way of a write. */
export interface Room {
  deletes: Delete[];
  /** Rows that `prune` will delete, unless something still refers to them by then. */
  leaving: Row[];
}

/** All that differs between `loaddata` and `initial_data`. The loader itself knows of no policy and no ledger. */
export interface LoadRules {
  /** `remember` needs new rows as the database holds them: with their keys, in its spelling, and read back. */
  readonly remembersRows: boolean;
  /** A list that cannot be written is reported as a conflict. Otherwise it is a fault. */
  readonly allowsConflicts: boolean;
  /** Sequences are raised in every table that has records, and not just in those that were written. */
  readonly raisesEverySequence: boolean;
  /** Two records for one row are likelier a slip than a way of amending the first, if they are in one file. */
  readonly warnsOfDuplicates: boolean;
  forModel(model: Model): ModelRules;
  /** Told of the tables that have records, once every file has been read. */
  start(buffers: TableBuffer[], filesRead: string[]): Promise<void>;
  /** Told before these models' rows are read, and again before their links are. */
  beforeLoading(models: Model[]): Promise<void>;
  /** Told of every change that the load has settled on. */
  remember(changes: Change[]): void;
  /** Saves what is remembered of the rows streamed so far. A restart undoes it. `onSent` is as in a `Batch`. */
  saveStreamed(onSent?: () => void): Promise<void>;
  rememberRewrites(rewrites: Rewrite[]): void;
  /** Whether `prune` may delete rows of this model. */
  prunes(model: Model): boolean;
  /** Deletes ahead of time those of the rows that `prune` would delete, as far as they can go yet. */
  makeRoom(model: Model, rows: Row[], applier: DeleteApplier): Promise<Room>;
  /** Told that a leaving row, given as it was, has given up a unique value. The load holds only if it is pruned. */
  expectPrune(model: Model, row: Row): void;
  /** Deletes the rows that the fixtures no longer hold, once everything else has been applied. */
  prune(applier: DeleteApplier): Promise<(Delete | Spare)[]>;
  /** The last step of the load. */
  finish(): Promise<void>;
}

/** What the loader lends to its rules. */
export interface RuleTools {
  storage: Storage;
  diagnostics: Diagnostics;
  lookups: RowLookups;
}

export const FIXTURE_WINS: ModelRules = {
  protectsRows: false,
  hasHistory: false,
  locksRows: false,
  warnsOfOtherRows: true,
  formerKey: () => undefined,
  recordedKey: () => undefined,
  isRecorded: () => false,
  renames: {
    isEmpty: true,
    laterNameOf: () => undefined,
    isDone: () => false,
    noteDone: () => undefined,
    isReused: () => false,
    noteReused: () => undefined,
  },
  hasAllRecords: false,
  screen: (batch) => Promise.resolve({ entries: batch, changes: [] }),
  mergeRow: (_entry, columnIndexes) => ({ decisions: [{ verdict: 'change', columnIndexes }], isForeign: false }),
  mergeLinks: () => undefined,
  mergeList: () => ({ verdict: 'change' }),
  protectLink: () => undefined,
};

/** The rules of `loaddata`: the fixture always wins, and nothing is remembered or pruned. */
export const PLAIN_RULES: LoadRules = {
  remembersRows: false,
  allowsConflicts: false,
  raisesEverySequence: true,
  warnsOfDuplicates: false,
  forModel: () => FIXTURE_WINS,
  start: () => Promise.resolve(),
  beforeLoading: () => Promise.resolve(),
  remember: () => undefined,
  saveStreamed: () => Promise.resolve(),
  rememberRewrites: () => undefined,
  prunes: () => false,
  makeRoom: () => Promise.resolve({ deletes: [], leaving: [] }),
  expectPrune: () => undefined,
  prune: () => Promise.resolve([]),
  finish: () => Promise.resolve(),
};
