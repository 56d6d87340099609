import type { Column } from '../backends/schema.js';
import { HIDDEN } from '../errors/secrets.js';
import type { Workspace } from '../models/context.js';
import type { ManyToMany, Model } from '../models/model.js';
import { sameValue } from '../values/compare.js';
import { outcomeOf, type Change, type ListChange, type Rewrite, type RowRewrite } from './changes.js';
import type { Diagnostics } from './diagnostics.js';
import { OMITTED, type Cell, type Entry } from './entry.js';
import { nameRow } from './report-names.js';
import { keyFields, plainCell, type FieldChange, type LoadReport, type ModelCounts, type RowChange } from './report.js';
import type { RowNamer } from './row-namer.js';
import { isSecretValue } from './secret-values.js';

const MAX_ROWS_REPORTED = 10_000;

/** What a reported row says, besides which row it is. */
type RowDetail = Pick<RowChange, 'action' | 'fields' | 'reason'>;

/** Derives a load's counts and reported rows from its changes. Nothing else counts or reports a row. */
export class ReportBuilder {
  private readonly counts = new Map<Model, ModelCounts>();
  private readonly listed: { row: RowChange; change: Change }[] = [];
  private readonly withdrawn = new Set<RowChange>();
  private written: Map<string, RowChange> | undefined;
  private readonly listsEveryRow: boolean;

  /** Without `listsEveryRow`, added rows are only counted, and so are all rows after the first 10,000. */
  constructor(
    private readonly sources: Pick<Diagnostics, 'sourceOf'>,
    { listsEveryRow }: { listsEveryRow: boolean },
  ) {
    this.listsEveryRow = listsEveryRow;
  }

  add(changes: Change[]): void {
    for (const change of changes) {
      this.count(change);
      if (this.isListed(change)) this.list(change);
    }
  }

  /** Puts what the database has stored in place of what was sent to it. */
  correct(rewrites: Rewrite[]): void {
    for (const rewrite of rewrites) {
      if (rewrite.kind !== 'rewrite') continue;
      const { model, entry, row } = rewrite;
      const given = rewrite.columnIndexes.filter((columnIndex) => entry.cells[columnIndex] !== OMITTED);
      const fields = given.map((columnIndex) => fieldChange(model, { ...entry, cells: row }, columnIndex));
      if (fields.length === 0) continue;
      const reported = this.writtenRow(model, entry);
      if (!reported) continue;
      const stored = reported.fields.map((sent) => fields.find(({ field }) => field === sent.field) ?? sent);
      const asBefore = fields.filter((_, i) => isAsBefore(rewrite, given[i] as number));
      reported.fields = stored.filter((field) => !asBefore.includes(field));
      if (reported.action === 'change' && reported.fields.length === 0) this.withdraw(model, entry, reported);
    }
  }

  /** Takes back an update that has left its row as it was. */
  private withdraw(model: Model, entry: Entry, reported: RowChange): void {
    this.withdrawn.add(reported);
    // The row may also count as changed for one of its lists.
    if (entry.lists) return;
    const counts = this.countsOf(model);
    counts.changed--;
    counts.unchanged++;
  }

  /** The listed row that reports this entry's insert or update. */
  private writtenRow(model: Model, entry: Entry): RowChange | undefined {
    const idOf = ({ label }: Model, { file, line, cells }: Entry): string => JSON.stringify([label, file, line, cells]);
    this.written ??= new Map(
      this.listed.flatMap(({ row, change }) => {
        const isWrite = change.kind === 'insert' || (change.kind === 'update' && row.action === 'change');
        return isWrite ? [[idOf(change.model, change.entry), row] as const] : [];
      }),
    );
    return this.written.get(idOf(model, entry));
  }

  /** Adds natural keys to the rows that have been listed. */
  addNames(workspace: Workspace, namer: RowNamer): Promise<void> {
    return namer.withLookups(workspace, () => {
      for (const { row, change } of this.listed) nameRow(row, change, namer);
    });
  }

  build(): Pick<LoadReport, 'models' | 'rows'> {
    const rows = this.listed.map(({ row }) => row).filter((row) => !this.withdrawn.has(row));
    return { models: [...this.counts.values()], rows };
  }

  private count(change: Change): void {
    if (change.kind === 'reject' || change.kind === 'unmet-reference') return;
    const counts = this.countsOf(change.model);
    switch (change.kind) {
      case 'hold-back':
      case 'spare':
        counts.kept++;
        break;
      case 'delete':
        counts.pruned++;
        break;
      case 'list':
        // The owner's row has been counted already, and a list can only move it to another count.
        counts[change.outcomeBefore]--;
        counts[change.outcome]++;
        break;
      default:
        counts[outcomeOf(change)]++;
    }
  }

  private countsOf(model: Model): ModelCounts {
    let counts = this.counts.get(model);
    if (!counts) {
      counts = { model: model.label, added: 0, changed: 0, unchanged: 0, kept: 0, pruned: 0 };
      this.counts.set(model, counts);
    }
    return counts;
  }

  private get hasRoom(): boolean {
    return this.listsEveryRow || this.listed.length < MAX_ROWS_REPORTED;
  }

  private isListed({ kind }: Change): boolean {
    if (kind === 'unchanged') return false;
    return kind === 'insert' ? this.listsEveryRow : this.hasRoom;
  }

  private list(change: Change): void {
    const { model } = change;
    for (const detail of detailsOf(change)) {
      if (!this.hasRoom) return;
      const identity =
        'entry' in change
          ? { key: keyFields(model, change.entry.cells), source: this.sources.sourceOf(change.entry) }
          : { key: keyFields(model, change.row) };
      this.listed.push({ row: { model: model.label, ...identity, ...detail }, change });
    }
  }
}

/** A row whose fields had different verdicts is reported once for each verdict. */
function detailsOf(change: Change): RowDetail[] {
  switch (change.kind) {
    case 'insert':
      return [{ action: 'add', fields: insertedFields(change.model, change.entry) }];
    case 'update':
    case 'keep':
      return change.decisions.map(({ verdict, columnIndexes, reason }) => {
        const fields = columnIndexes.map((columnIndex) => fieldChange(change.model, change.entry, columnIndex));
        return { action: verdict, fields, reason };
      });
    case 'hold-back':
      return change.decision ? [{ action: change.decision.verdict, fields: [], reason: change.decision.reason }] : [];
    case 'unmet-reference':
      return [{ action: 'conflict', fields: [], reason: change.reason }];
    case 'list':
      return listDetails(change);
    case 'delete':
      return [{ action: 'prune', fields: [] }];
    case 'spare':
      return [{ action: 'keep', fields: [], reason: change.reason }];
    case 'unchanged':
    case 'reject':
      return [];
  }
}

function isAsBefore({ model, entry, row }: RowRewrite, columnIndex: number): boolean {
  const { type } = model.table.columns[columnIndex] as Column;
  return sameValue(entry.stored?.[columnIndex], row[columnIndex], type);
}

/** Whatever stands in for a variable's value, as someone's edit does, is taken for a secret too. */
function fieldChange(model: Model, { cells, stored, secrets }: Entry, columnIndex: number): FieldChange {
  const column = model.table.columns[columnIndex] as Column;
  const field = model.fieldName(column);
  const isSecret = secrets?.includes(columnIndex);
  const shown = (cell: Cell | undefined): unknown => (isSecret && cell !== null ? HIDDEN : plainCell(cell, column));
  const value = shown(cells[columnIndex]);
  return stored ? { field, old: shown(stored[columnIndex]), new: value } : { field, new: value };
}

function insertedFields(model: Model, entry: Entry): FieldChange[] {
  const { columns, primaryKey } = model.table;
  const fields: FieldChange[] = [];
  for (const [columnIndex, column] of columns.entries()) {
    if (entry.cells[columnIndex] !== OMITTED && !primaryKey.includes(column)) {
      fields.push(fieldChange(model, entry, columnIndex));
    }
  }
  for (const [field, keys] of Object.entries(entry.lists ?? {})) {
    const column = (model.field(field) as ManyToMany).to.columns[0] as Column;
    fields.push({ field, new: keys.map((key) => (isSecretValue(column, key) ? HIDDEN : key)) });
  }
  return fields;
}

function listDetails({ list, current, wanted, decision, outcome }: ListChange): RowDetail[] {
  // A new row's lists are among the fields of its insert.
  if (!decision || outcome === 'added') return [];
  const column = list.to.columns[0] as Column;
  const shown = (keys: string[]): unknown[] => keys.map((key) => plainCell(key, column));
  const field = { field: list.name, old: shown(current), new: shown(wanted) };
  return [{ action: decision.verdict, fields: [field], reason: decision.reason }];
}
