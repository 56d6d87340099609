import type { RowReader } from '../backends/reader.js';
import type { Row } from '../backends/schema.js';
import type { InitialDataPolicy } from '../config/types.js';
import type { Change, Decision, Screened } from '../load/changes.js';
import type { Diagnostics } from '../load/diagnostics.js';
import { isMatched, isValue, type Entry, type MatchedEntry } from '../load/entry.js';
import { identityColumns, isPlaceholder, naturalKeyColumns, type KeyPickers } from '../load/keys.js';
import type { RowLookups } from '../load/resolve/row-lookups.js';
import type { Model } from '../models/model.js';
import { sameValue } from '../values/compare.js';
import type { TableBaseline } from './table-baseline.js';

const STAYS_DELETED: Decision = { verdict: 'keep', reason: 'it was deleted here, and stays deleted' };
const NATURAL_KEY_TAKEN: Decision = { verdict: 'conflict', reason: 'another row has its natural key' };

export interface ScreenTools {
  reader: RowReader;
  lookups: Pick<RowLookups, 'markForeign'>;
  diagnostics: Diagnostics;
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

  async screen(batch: Entry[], { wasEmpty }: { wasEmpty: boolean }): Promise<Screened> {
    const mayClash = this.policy !== 'overwrite' && !wasEmpty;
    const clashing = mayClash ? await this.findTakenNaturalKeys(batch) : new Set<Entry>();
    const entries: Entry[] = [];
    const changes: Change[] = [];
    for (const entry of batch) {
      let decision: Decision | undefined;
      if (isMatched(entry)) this.claimRow(entry);
      else if (!entry.faulty) decision = this.screenNewRow(entry, clashing);

      if (decision) changes.push({ kind: 'hold-back', model: this.model, entry, decision });
      else entries.push(entry);
    }
    return { entries, changes };
  }

  /** A row that the application made under the record's key is not the one that other records refer to. */
  private claimRow(entry: MatchedEntry): void {
    const key = this.keys.identity(entry.stored);
    if (!key) return;
    const base = this.baseline.claim(key);
    if (base || this.policy === 'overwrite' || this.looksLikeItsRow(entry)) return;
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
  private screenNewRow(entry: Entry, clashing: Set<Entry>): Decision | undefined {
    const key = entry.hasNewKey ? undefined : this.keys.identity(entry.cells);
    const naturalKey = key ? undefined : this.keys.naturalKey(entry.cells);
    if (!key && !naturalKey) {
      this.reportMissingKey(entry);
      return undefined;
    }
    if (this.policy === 'keep-edits' && this.baseline.markIfDeleted({ key, naturalKey })) return STAYS_DELETED;
    return clashing.has(entry) ? NATURAL_KEY_TAKEN : undefined;
  }

  private reportMissingKey(entry: Entry): void {
    const { model } = this;
    const fields = naturalKeyColumns(model).map((column) => model.fieldName(column));
    const advice = fields.length > 0 ? `or give ${fields.join(' and ')}` : `or set a naturalKey for ${model.label}`;
    const problem = `this row has neither a pk nor a natural key, so each run would add it again. Give it a pk, ${advice}`;
    this.tools.diagnostics.fault(model, entry, problem);
  }

  /** The new records whose natural key is unique, and belongs to a row which did not get it from `initial_data`. */
  private async findTakenNaturalKeys(batch: Entry[]): Promise<Set<Entry>> {
    const { model, baseline } = this;
    const { table } = model;
    const by = naturalKeyColumns(model);
    const isUnique = table.uniqueKeys.some(({ columns }) => columns.every((column) => by.includes(column)));
    if (!isUnique) return new Set();

    const named = batch.flatMap((entry) => {
      const naturalKey = entry.stored ? undefined : this.keys.naturalKey(entry.cells);
      const canClash = naturalKey?.every((value) => value !== null && !isPlaceholder(value));
      return naturalKey && canClash ? [{ entry, naturalKey }] : [];
    });
    const keys = named.map(({ naturalKey }) => naturalKey);
    const found = await this.tools.reader.find({ table, by, keys, columns: identityColumns(model) });
    const taken = named.filter(({ naturalKey }, i) => {
      const holders = found[i] as Row[];
      return holders.some((holder) => !baseline.gaveNaturalKey(holder, naturalKey));
    });
    return new Set(taken.map(({ entry }) => entry));
  }
}
