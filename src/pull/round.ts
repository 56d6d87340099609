// One comparison of the fixtures with the database, and what is to be written as a result.
import type { FileChanges, RecordUpdate } from '../formats/edit/changes.js';
import { identityOf, type FixtureFile } from '../formats/fixture-file.js';
import type { Baseline } from '../initial-data/baseline.js';
import type { ReadRecord } from '../load/deserialize/deserializer.js';
import type { Cell } from '../load/entry.js';
import type { Workspace } from '../models/context.js';
import type { Field, Model } from '../models/model.js';
import type { Raw } from '../values/types.js';
import { FixtureIndex } from './fixture-index.js';
import { readOtherEnvironments } from './other-environments.js';
import { RecordsByKey, sourceOf, type ComparedRecord } from './records.js';
import { ReferenceSpeller } from './references.js';
import { namedRow, Unwritable, type PulledRow, type SkippedEdit } from './report.js';
import type { Selection } from './selection.js';

/** What a skipped edit is about. */
export interface Subject {
  model: Model;
  cells: Cell[];
  source?: string;
  field?: string;
}

export function subjectOf({ model, origins, given }: ComparedRecord, field?: string): Subject {
  return { model, cells: given.cells, source: sourceOf(origins[0]), field };
}

export class Round {
  readonly index: FixtureIndex;
  readonly references: ReferenceSpeller;
  readonly deleted = new RecordsByKey();
  readonly rows: PulledRow[] = [];
  readonly skipped: SkippedEdit[] = [];
  /** The fields that new records have had to go without. A later round would not see them. */
  readonly omitted: SkippedEdit[] = [];
  private others: Promise<ComparedRecord[]> | undefined;
  /** By `identityOf` each fixture. */
  readonly changes = new Map<string, { file: FixtureFile } & FileChanges>();
  /** The new contents of files that `!file` names, by their real paths. */
  readonly included = new Map<string, Buffer>();
  private readonly updates = new Map<ReadRecord, RecordUpdate>();
  private readonly pulled = new Map<ComparedRecord, { row: PulledRow; fields: Set<Field> }>();

  constructor(
    readonly workspace: Workspace,
    records: ComparedRecord[],
    readonly options: { baseline: Baseline; selection: Selection; force: boolean; drafts: Map<string, Buffer> },
  ) {
    this.index = new FixtureIndex(records);
    this.references = new ReferenceSpeller(workspace, this.index, options.baseline);
    for (const record of records.filter(({ row, base }) => base && !row)) this.deleted.add(record);
  }

  /** The records of the other environments, which are read only for a rename or a removal. */
  otherRecords(): Promise<ComparedRecord[]> {
    this.others ??= readOtherEnvironments(this.workspace, this.index.records, this.options.drafts);
    return this.others;
  }

  changesOf(file: FixtureFile): FileChanges {
    const identity = identityOf(file);
    const changes = this.changes.get(identity) ?? { file, updates: [], removals: [], additions: [] };
    this.changes.set(identity, changes);
    return changes;
  }

  /** The change to one record, to which fields can be added. */
  updateOf(origin: ReadRecord): RecordUpdate {
    let update = this.updates.get(origin);
    if (!update) {
      update = { record: origin.record, fields: Object.create(null) as Record<string, Raw> };
      this.updates.set(origin, update);
      this.changesOf(origin.file).updates.push(update);
    }
    return update;
  }

  /** Reports that a field of the record is written. */
  notePulled(record: ComparedRecord, field: Field, name: string): void {
    let pulled = this.pulled.get(record);
    if (!pulled) {
      const { model, cells, source } = subjectOf(record);
      pulled = { row: { action: 'change', ...namedRow(model, cells, source), fields: [] }, fields: new Set() };
      this.pulled.set(record, pulled);
      this.rows.push(pulled.row);
    }
    pulled.fields.add(field);
    pulled.row.fields.push(name);
  }

  isPulled(record: ComparedRecord, field: Field): boolean {
    return this.pulled.get(record)?.fields.has(field) === true;
  }

  /** Throws unless conflicts are to be overwritten. */
  checkForced(reason: string): void {
    if (!this.options.force) throw new Unwritable(reason, true);
  }

  skip({ model, cells, source, field }: Subject, { message, isConflict }: Unwritable, list = this.skipped): void {
    list.push({ ...namedRow(model, cells, source), field, reason: message, conflict: isConflict });
  }

  /** Runs `work`, and lists its subject as skipped if that cannot be written. Says whether it could. */
  async attempt(subject: Subject, work: () => Promise<void> | void): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      this.skip(subject, error);
      return false;
    }
  }
}
