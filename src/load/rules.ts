import type { Column, Row } from '../backends/schema.js';
import type { Storage } from '../collections/storage.js';
import type { ManyToMany, Model } from '../models/model.js';
import type { DeleteApplier } from './apply/applier.js';
import type { Change, ColumnDecision, Decision, Delete, ListState, Screened, Spare } from './changes.js';
import type { Diagnostics } from './diagnostics.js';
import type { Entry, MatchedEntry } from './entry.js';
import type { RowLookups } from './resolve/row-lookups.js';

/** What becomes of the columns in which a record and its row differ. */
export interface RowMerge {
  decisions: ColumnDecision[];
  /** The row is somebody else's, and only has the record's key. */
  isForeign: boolean;
}

/** The questions that the loader asks about one model's rows. */
export interface ModelRules {
  /** A stored row may win over its record, and a record may be held back. */
  readonly protectsRows: boolean;
  /** Decisions rest on the stored values, so nobody else may change those before the commit. */
  readonly locksRows: boolean;
  /** The primary key of a row that once had this natural key, which no row has now. */
  formerKey(naturalKey: Row): Row | undefined;
  /** Sees each batch once its entries have their stored rows, and may hold some back. */
  screen(batch: Entry[], table: { wasEmpty: boolean }): Promise<Screened>;
  mergeRow(entry: MatchedEntry, differingIndexes: number[]): RowMerge;
  /** Asked only where an existing row's links differ from its record's list. */
  mergeList(state: ListState): Decision;
  /** Why this row of a join table must not be deleted, if there is a reason. */
  protectLink(list: ManyToMany, row: Row): string | undefined;
}

/** A write that the database refused, because another row has these columns' values. */
export interface Clash {
  model: Model;
  entry: Entry;
  columns: Column[];
}

/** All that differs between `loaddata` and `initial_data`. The loader itself knows of no policy and no ledger. */
export interface LoadRules {
  /** `remember` needs new rows as the database holds them: with their keys, and in its spelling. */
  readonly remembersRows: boolean;
  /** A list that cannot be written is reported as a conflict. Otherwise it is a fault. */
  readonly allowsConflicts: boolean;
  /** Sequences are raised in every table that has records, and not just in those that were written. */
  readonly raisesEverySequence: boolean;
  forModel(model: Model): ModelRules;
  /** Told of every change that the load has settled on. */
  remember(changes: Change[]): void;
  /** Whether `prune` may delete rows of this model. */
  prunes(model: Model): boolean;
  /** Deletes ahead of time any row that is in the way of a write, and that `prune` would delete. */
  makeRoom(clash: Clash, applier: DeleteApplier): Promise<Delete[]>;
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
  locksRows: false,
  formerKey: () => undefined,
  screen: (batch) => Promise.resolve({ entries: batch, changes: [] }),
  mergeRow: (_entry, columnIndexes) => ({ decisions: [{ verdict: 'change', columnIndexes }], isForeign: false }),
  mergeList: () => ({ verdict: 'change' }),
  protectLink: () => undefined,
};

/** The rules of `loaddata`: the fixture always wins, and nothing is remembered or pruned. */
export const PLAIN_RULES: LoadRules = {
  remembersRows: false,
  allowsConflicts: false,
  raisesEverySequence: true,
  forModel: () => FIXTURE_WINS,
  remember: () => undefined,
  prunes: () => false,
  makeRoom: () => Promise.resolve([]),
  prune: () => Promise.resolve([]),
  finish: () => Promise.resolve(),
};
