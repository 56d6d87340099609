import type { Row } from '../backends/schema.js';
import type { ManyToMany, Model } from '../models/model.js';
import type { Entry, MatchedEntry } from './entry.js';

/** One step of a plan. Changes are plain data: an `Applier` carries them out, and the report is derived from them. */
export type Change = RecordChange | HoldBack | Reject | UnmetReference | ListChange | Delete | Spare;

/** What becomes of a record that has passed every check. */
export type RecordChange = Insert | Update | Keep | Unchanged;

/** The count in the report that a record's row falls under. */
export type Outcome = 'added' | 'changed' | 'unchanged' | 'kept';

/** For a field in which the database and the fixture differ: write it, leave it, or leave it as a conflict. */
export type Verdict = 'change' | 'keep' | 'conflict';

export interface Decision {
  verdict: Verdict;
  /** Why, in the words of the report. */
  reason?: string;
}

/** One decision on some of a row's columns. */
export interface ColumnDecision extends Decision {
  columnIndexes: number[];
}

export interface Insert {
  kind: 'insert';
  model: Model;
  entry: Entry;
}

export interface Unchanged {
  kind: 'unchanged';
  model: Model;
  entry: MatchedEntry;
}

/** A record and its row differ. */
interface Difference {
  model: Model;
  entry: MatchedEntry;
  /** They cover each column that differs, apart from those of the key and those that the rules hold to be settled. */
  decisions: ColumnDecision[];
  /** The row is somebody else's and only has the record's key, so the record's lists are not written. */
  isForeign: boolean;
  /** The index of a key column that the row spells otherwise than the record, as a collation allows. */
  respeltIndex: number | undefined;
}

export interface Update extends Difference {
  kind: 'update';
  /** The indexes of the columns to set. */
  columnIndexes: number[];
}

/** The row stays as it is, though the fixture has it otherwise. */
export interface Keep extends Difference {
  kind: 'keep';
}

/** The record is left out, and with it the records that need its row. */
export interface HoldBack {
  kind: 'hold-back';
  model: Model;
  entry: Entry;
  /** The decision of the load's rules. There is none if a reference of the record leads nowhere. */
  decision?: Decision;
}

/** The record is left out for a fault, which has been reported. Only a load that collects faults gets this far. */
export interface Reject {
  kind: 'reject';
  model: Model;
  entry: Entry;
}

/** A field refers to a row that is being left out. Another change says what becomes of the record as a whole. */
export interface UnmetReference {
  kind: 'unmet-reference';
  model: Model;
  entry: Entry;
  reason: string;
}

/** A row of a join table. */
export interface Link {
  /** The key of the row that it leads to. */
  target: string;
  row: Row;
}

/** A record that gives lists, with what has been planned for its row so far. */
export interface ListOwner {
  entry: Entry;
  outcome: Outcome;
}

/** One list of one record, beside the links that the database has. */
export interface ListState {
  model: Model;
  list: ManyToMany;
  owner: ListOwner;
  /** The value by which the join table refers to the owner. */
  ownerKey: string;
  /** The keys that the record lists, each once. */
  wanted: string[];
  /** For each item of the record's list, its key, unless its row is not being installed. */
  itemKeys: (string | undefined)[];
  /** In a list that is merged link by link, the keys that the row is to be linked to. */
  merged?: string[];
  links: Link[];
  /** Why the links cannot be replaced, if they cannot. */
  obstacle?: string;
}

/** What becomes of one list of one record. */
export interface ListChange {
  kind: 'list';
  model: Model;
  entry: Entry;
  list: ManyToMany;
  ownerKey: string;
  /** The keys that are linked now, each once and in order. */
  current: string[];
  /** The keys that the record lists. */
  listed: string[];
  itemKeys: ListState['itemKeys'];
  /** The same as `listed`, except in a merged list that is written, which also keeps people's links. */
  wanted: string[];
  isMerged: boolean;
  /** The rows of the join table that the list names and that are there already. */
  confirmed: Row[];
  /** There is none if the links are as the list has them. */
  decision: Decision | undefined;
  /** The list would be written but for an obstacle, which is the decision's reason. */
  isBlocked: boolean;
  /** The rows to insert into the join table. */
  link: Entry[];
  /** The keys whose links are to be deleted. */
  unlink: string[];
  /** The outcome of the owner's row without this list, and with it. */
  outcomeBefore: Outcome;
  outcome: Outcome;
}

/** A row that no record stands for is deleted, together with these links of its own. */
export interface Delete {
  kind: 'delete';
  model: Model;
  row: Row;
  links: { list: ManyToMany; row: Row }[];
}

/** A row that would be deleted has a reason to stay. */
export interface Spare {
  kind: 'spare';
  model: Model;
  row: Row;
  reason: string;
}

/** The database holds a written row or list otherwise than it was sent. */
export type Rewrite = RowRewrite | ListRewrite;

export interface RowRewrite {
  kind: 'rewrite';
  model: Model;
  entry: Entry;
  row: Row;
  /** The indexes of the columns that differ. Those of a new row include any that the database has filled in. */
  columnIndexes: number[];
}

export interface ListRewrite {
  kind: 'rewrite-list';
  model: Model;
  entry: Entry;
  list: ManyToMany;
  /** The keys that the row is linked to. */
  keys: string[];
}

/** What a stage that may leave records out makes of a batch. */
export interface Screened {
  /** The entries that go on to the next stage. */
  entries: Entry[];
  /** The changes that account for the rest. */
  changes: Change[];
}

const OUTCOMES = { insert: 'added', update: 'changed', unchanged: 'unchanged', keep: 'kept' } as const;

export function isRecordChange(change: Change): change is RecordChange {
  const { kind } = change;
  return kind === 'insert' || kind === 'unchanged' || kind === 'update' || kind === 'keep';
}

export const outcomeOf = ({ kind }: RecordChange): Outcome => OUTCOMES[kind];

/** The indexes of the columns that these decisions leave as they are. */
export function keptIndexes(decisions: ColumnDecision[]): number[] {
  return decisions.filter(({ verdict }) => verdict !== 'change').flatMap(({ columnIndexes }) => columnIndexes);
}
