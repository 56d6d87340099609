import { setImmediate as breathe } from 'node:timers/promises';
import type { Session } from '../backends/session.js';
import type { PolicySettings } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import { count, sentence, withCommas } from '../errors/wording.js';
import type { Workspace } from '../models/context.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import type { Model } from '../models/model.js';
import type { Storage } from '../collections/storage.js';
import type { Baseline } from './baseline.js';
import type { Entry } from './entry.js';
import { Part } from './part.js';
import { keyFields, MAX_ROWS_REPORTED, type ModelCounts, type RowChange } from './report.js';
import { rowName } from '../models/row-name.js';

export interface LoadOptions {
  dryRun?: boolean;
  ignoreNonexistent?: boolean;
  /** Whether to pass over the records that have this label, which may match no model. */
  skips?(label: string, model: Model | undefined): boolean;
  /** Models whose records were passed over for now, so that rows which need them must wait too. */
  isBehind?(model: Model): boolean;
  /** These are `initial_data`: policies apply, and the ledger remembers them. */
  initial?: { force?: boolean; mayPrune: boolean; installed: InstalledRowReader; writer?: InstalledRowWriter };
  /** Hears of each faulty record, in place of the load's stopping at the first. */
  onFault?(message: string): void;
}

/** The model's setting, else its app's, else the project's. */
export function policySetting<Name extends keyof PolicySettings>(
  { config }: Workspace,
  model: Model,
  name: Name,
): PolicySettings[Name] {
  const levels: (PolicySettings | undefined)[] = [model.settings, model.app, config.settings];
  return levels.find((level) => level?.[name] !== undefined)?.[name];
}

/** What the steps of one load share. */
export class Load {
  readonly session: Session;
  readonly parts = new Map<Model, Part>();
  /** The files' names, in the order that entries number them. */
  readonly files: string[] = [];
  readonly counts = new Map<Model, ModelCounts>();
  readonly rows: RowChange[] = [];
  /** Models of which some record was left out, so that what the fixtures hold is not wholly known. */
  readonly incomplete = new Set<Model>();
  baseline: Baseline | undefined;
  records = 0;
  /** How many records have been dealt with. */
  done = 0;

  constructor(
    readonly workspace: Workspace,
    readonly options: LoadOptions,
    readonly storage: Storage,
    private readonly writesEarly: boolean,
  ) {
    this.session = workspace.session;
  }

  setting<Name extends keyof PolicySettings>(model: Model, name: Name): PolicySettings[Name] {
    return this.options.initial && policySetting(this.workspace, model, name);
  }

  partOf(model: Model): Part {
    const { initial } = this.options;
    const given = this.setting(model, 'initialData') ?? 'overwrite';
    const policy = given === 'keep-edits' && initial?.force ? 'overwrite' : given;
    // Two keys that differ here may be one to a collation.
    const hasExactKey = model.table.primaryKey.every(({ type }) => type.kind === 'integer' || type.kind === 'uuid');
    // A trigger may care about order, and a fault must find a table that cannot roll back still untouched.
    const isPlain = !model.table.hasTriggers && !model.table.cannotRollBack && policy === 'overwrite';
    const part =
      this.parts.get(model) ?? new Part(model, policy, this.storage, this.writesEarly && isPlain && hasExactKey);
    this.parts.set(model, part);
    return part;
  }

  countsOf(model: Model): ModelCounts {
    const counts = this.counts.get(model) ?? {
      model: model.label,
      added: 0,
      changed: 0,
      unchanged: 0,
      kept: 0,
      pruned: 0,
    };
    this.counts.set(model, counts);
    return counts;
  }

  sourceOf({ file, line }: Entry): string {
    return `${this.files[file]}:${line}`;
  }

  /** `file:line: model (key)` */
  placeOf(model: Model, entry: Entry): string {
    return `${this.sourceOf(entry)}: ${rowName(model.label, keyFields(model, entry.cells))}`;
  }

  /** Throws, unless faults are being gathered. */
  fault(place: string, problem: string, cause?: unknown): void {
    const message = `${place}: ${sentence(problem)}`;
    if (!this.options.onFault) throw new SeedError(message, { cause });
    this.options.onFault(message);
  }

  note(model: Model, entry: Entry, change: Pick<RowChange, 'action' | 'fields' | 'reason'>): void {
    if (!this.options.dryRun && this.rows.length >= MAX_ROWS_REPORTED) return;
    const source = entry.line > 0 ? { source: this.sourceOf(entry) } : {};
    this.rows.push({ model: model.label, key: keyFields(model, entry.cells), ...source, ...change });
  }

  /** Shows progress, and lets an interruption be heard where the driver never waits. */
  async tick(rows: number): Promise<void> {
    this.workspace.log.progress(`Loaded ${count((this.done += rows), 'record')} of ${withCommas(this.records)}`);
    await breathe();
    this.workspace.database.throwIfStopped();
  }
}
