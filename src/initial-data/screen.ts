import type { InitialDataPolicy } from '../config/types.js';
import type { Change, Decision, Screened } from '../load/changes.js';
import type { Diagnostics } from '../load/diagnostics.js';
import { isMatched, isValue, type Entry, type MatchedEntry } from '../load/entry.js';
import { naturalKeyColumns, type KeyPickers } from '../load/keys.js';
import type { RowLookups } from '../load/resolve/row-lookups.js';
import type { Model } from '../models/model.js';
import { naturalKeyAdvice } from '../models/natural-key.js';
import { sameValue } from '../values/compare.js';
import { cellsOf, recordedValues, type Base } from './base.js';
import type { TableBaseline } from './table-baseline.js';

const STAYS_DELETED: Decision = { verdict: 'keep', reason: 'it was deleted here, and stays deleted' };
const MAY_BE_HIDDEN: Decision = { verdict: 'conflict', reason: 'it was deleted here, or row security hides it' };

export interface ScreenTools {
  lookups: Pick<RowLookups, 'markForeign'>;
  diagnostics: Diagnostics;
}

/**
 * Forgets each deleted row whose record has adopted another row since. If a `$was` freed its natural key, the deletion
 * would hold back the record that takes that key.
 */
export function forgetReplacedRows(bases: TableBaseline): void {
  for (const base of bases.unclaimed()) {
    const naturalKey = bases.keys.naturalKey(cellsOf(bases.model, base));
    const holder = naturalKey && bases.findByNaturalKey(naturalKey);
    if (holder && bases.rowKeyOf(holder) !== bases.rowKeyOf(base)) bases.forget(base);
  }
}

/** Decides which of one model's records `initial_data` may write at all, before any field is compared. */
export class RecordScreen {
  private readonly model: Model;
  private readonly keys: KeyPickers;

  constructor(
    private readonly policy: InitialDataPolicy,
    private readonly baseline: TableBaseline,
    private readonly tools: ScreenTools,
  ) {
    this.model = baseline.model;
    this.keys = baseline.keys;
  }

  screen(batch: Entry[]): Screened {
    const entries: Entry[] = [];
    const changes: Change[] = [];
    for (const entry of batch) {
      let decision: Decision | undefined;
      if (isMatched(entry)) this.claimRow(entry);
      else if (!entry.faulty) decision = this.screenNewRow(entry);

      if (decision) changes.push({ kind: 'hold-back', model: this.model, entry, decision });
      else entries.push(entry);
    }
    return { entries, changes };
  }

  /** A row that the application made under the record's key is not the one that other records refer to. */
  private claimRow(entry: MatchedEntry): void {
    const key = this.keys.identity(entry.stored);
    if (!key) return;
    const isRecorded = this.baseline.claim(key);
    if (isRecorded || this.policy === 'overwrite') return;
    if (this.looksLikeItsRow(entry)) {
      // Someone's row has taken the natural key. That the record's own row was deleted must still be known once it goes.
      const base = this.baseline.claimAbsent({ naturalKey: entry.formerName ?? this.keys.naturalKey(entry.stored) });
      if (base?.deleted) this.noteDeletion(base, entry);
      return;
    }
    // Under insert-only, whichever row has the pk stands for the record. It still lacks the record's natural key.
    this.tools.lookups.markForeign(this.model, entry, { exceptByPrimaryKey: this.policy === 'insert-only' });
  }

  /** Goes by the natural key if the record gives it, and otherwise by every field. */
  private looksLikeItsRow({ cells, stored }: MatchedEntry): boolean {
    const { columns } = this.model.table;
    const telling = this.keys.naturalKey(cells) ? naturalKeyColumns(this.model) : columns;
    return telling.every((column) => {
      const columnIndex = columns.indexOf(column);
      const cell = cells[columnIndex];
      return !isValue(cell) || sameValue(cell, stored[columnIndex], column.type);
    });
  }

  /** The decision to hold the record back, if there is one. */
  private screenNewRow(entry: Entry): Decision | undefined {
    const key = entry.hasNewKey ? undefined : this.keys.identity(entry.cells);
    const naturalKey = key ? undefined : this.keys.naturalKey(entry.cells);
    if (!key && !naturalKey) {
      this.reportMissingKey(entry);
      return undefined;
    }
    if (this.policy !== 'keep-edits' || entry.reusesName) return undefined;
    const base = this.baseline.claimAbsent({ key, naturalKey: entry.formerName ?? naturalKey });
    if (!base) return undefined;
    if (this.model.table.hidesRows) return MAY_BE_HIDDEN;
    this.noteDeletion(base, entry);
    return STAYS_DELETED;
  }

  /** The base takes a new natural key, since the deletion must still be known once the record has lost its `$was`. */
  private noteDeletion(base: Base, entry: Entry): void {
    const newName = entry.formerName ? recordedValues(this.model, entry, naturalKeyColumns(this.model)) : {};
    this.baseline.amend({ ...base, values: { ...base.values, ...newName }, deleted: true, installed: false });
  }

  private reportMissingKey(entry: Entry): void {
    const { model } = this;
    const fields = naturalKeyColumns(model).map((column) => model.fieldName(column));
    const advice = fields.length > 0 ? `or give ${fields.join(' and ')}` : `or ${naturalKeyAdvice(model)}`;
    const problem = `this row has neither a pk nor a natural key, so each run would add it again. Give it a pk, ${advice}`;
    this.tools.diagnostics.fault(model, entry, problem);
  }
}
