import type { Row } from '../backends/schema.js';
import { nearMissesOfInitialData } from '../formats/near-misses.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import type { DeleteApplier } from '../load/apply/applier.js';
import type { Change, Delete, HoldBack, ListState, Rewrite, Spare } from '../load/changes.js';
import { naturalKeyColumns, requireKey } from '../load/keys.js';
import type { LoadRules, ModelRules, Room, RuleTools } from '../load/rules.js';
import type { TableBuffer } from '../load/table-buffer.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { modelGroups } from '../models/order.js';
import { itemOf, type Base } from './base.js';
import type { Baseline } from './baseline.js';
import type { Choice } from './choice.js';
import { EDITED, isLinkEdited } from './edits.js';
import { mergeLinks, mergeList, mergeRow } from './merge.js';
import { reviewProvisional } from './own-writes/provisional.js';
import { TriggerObserver } from './own-writes/trigger-observer.js';
import { Pruner } from './prune/pruner.js';
import type { VacatedRows } from './prune/vacated.js';
import { BaseUpdater } from './remember.js';
import { restoreRules } from './restore-rules.js';
import { forgetReplacedRows, RecordScreen } from './screen.js';
import {
  configuredPolicies,
  configuredPolicy,
  isKeepingEdits,
  isLeftBehind,
  isPruneConfigured,
  uniformPolicies,
  usesPrune,
  type Policies,
} from './settings.js';
import type { Footprint } from './stamp/footprint.js';

export interface RuleOptions {
  /** Overwrite and prune people's edits under `keep-edits` too. */
  force?: boolean;
  /** The dropped rows that have given up a unique value. They outlast a load that has to start again. */
  vacated: VacatedRows;
  /** Every app's fixtures are being loaded, so a row that no record claims is none of theirs. */
  isWhole: boolean;
  /** Only these rows and fields are loaded, and the fixture wins in them. */
  choice?: Choice;
  /** The policies of every model, in place of the configured ones. */
  policies?: Policies;
  /** Is told what the load depends on. */
  footprint?: Footprint;
  /** Where the baseline is saved at the end, if it is to be saved. */
  saveTo?: InstalledRowReader & InstalledRowWriter;
}

/** Whether the database itself has given the row another natural key than the record's. */
function hasRewrittenName(model: Model, { writes }: Base): boolean {
  return naturalKeyColumns(model).some(({ name }) => itemOf(writes, name)?.by === 'database');
}

/** Answers the loader's questions for `initial_data`, from each model's policy and the baseline. */
export class InitialDataRules implements LoadRules {
  readonly remembersRows = true;
  readonly allowsConflicts = true;
  /** A run that changes nothing writes nothing. */
  readonly raisesEverySequence = false;
  readonly warnsOfDuplicates = true;
  /** A dry run fires no trigger. */
  private readonly triggers: TriggerObserver | undefined;
  private mayPrune = false;
  private isReading = true;
  private modelsWithRecords: Model[] = [];
  private readonly updaters = new Map<Model, BaseUpdater>();
  /** The models of which a record was left out unexamined, so that what the fixtures hold is not wholly known. */
  private readonly incomplete = new Set<Model>();

  constructor(
    private readonly workspace: Workspace,
    private readonly baseline: Baseline,
    private readonly tools: RuleTools,
    private readonly options: RuleOptions,
  ) {
    this.triggers = options.saveTo && new TriggerObserver(workspace, baseline, options.saveTo);
  }

  forModel(model: Model): ModelRules {
    const { force, choice, policies } = this.options;
    const usual = this.rulesUnder(policies ?? configuredPolicies(this.workspace.config, model, { force }), model);
    if (!choice) return usual;
    return restoreRules(model, choice, { usual, forced: this.rulesUnder(uniformPolicies('overwrite'), model) });
  }

  private rulesUnder(policies: Policies, model: Model): ModelRules {
    const { lookups, diagnostics } = this.tools;
    const configured = this.options.policies ?? configuredPolicies(this.workspace.config, model);
    const keepsEditedName = [configured.ofRows, ...naturalKeyColumns(model).map(configured.ofField)].some(
      isKeepingEdits,
    );
    const bases = this.baseline.of(model);
    const screen = new RecordScreen(policies.ofRows, bases, { lookups, diagnostics });
    const baseOfOwner = ({ owner: { entry } }: ListState): Base | undefined => {
      const key = bases.keys.identity(entry.stored ?? entry.cells);
      return key && bases.find(key);
    };
    return {
      protectsRows: policies.ofRows !== 'overwrite',
      hasHistory: bases.storedCount > 0,
      locksRows: policies.keepsEdits,
      // Someone may have edited the natural key itself. A forced run must find that row too, to overwrite the edit.
      formerKey(naturalKey) {
        const base = bases.findByNaturalKey(naturalKey);
        if (!base || (!keepsEditedName && !hasRewrittenName(model, base))) return undefined;
        return bases.identityOf(base);
      },
      recordedKey(naturalKey) {
        const base = bases.findByNaturalKey(naturalKey);
        return base && bases.identityOf(base);
      },
      isRecorded: (naturalKey) => bases.hasNaturalKey(naturalKey),
      renames: this.baseline.renamesOf(model),
      hasAllRecords: this.options.isWhole,
      screen: (batch) => Promise.resolve(screen.screen(batch)),
      mergeRow(entry, columnIndexes) {
        const base = bases.find(requireKey(bases.keys.identity, entry.stored));
        return mergeRow(policies, base, { model, entry, columnIndexes });
      },
      mergeLinks: (state) =>
        policies.ofField(state.list) === 'merge' ? mergeLinks(baseOfOwner(state), state) : undefined,
      mergeList: (state) => mergeList(policies, baseOfOwner(state), state),
      protectLink: (list, row) =>
        isKeepingEdits(policies.ofField(list)) && isLinkEdited(list, row) ? EDITED : undefined,
    };
  }

  async start(buffers: TableBuffer[], filesRead: string[]): Promise<void> {
    const { config } = this.workspace;
    // A file that was meant as initial data may hold the very rows that seem to have been dropped.
    this.mayPrune =
      this.options.isWhole && usesPrune(config) && nearMissesOfInitialData(config, filesRead).length === 0;
    this.isReading = false;
    this.options.footprint?.setBuffers(buffers);
    this.modelsWithRecords = buffers.map(({ model }) => model);
    await this.triggers?.start(this.modelsWithRecords);
  }

  async beforeLoading(models: Model[]): Promise<void> {
    await this.triggers?.beforeLoading(models);
  }

  async saveStreamed(onSent?: () => void): Promise<void> {
    const { saveTo } = this.options;
    if (saveTo) await this.baseline.saveReleased(saveTo, this.workspace.session, onSent);
  }

  rememberRewrites(rewrites: Rewrite[]): void {
    for (const rewrite of rewrites) this.updaterOf(rewrite.model).rememberRewrite(rewrite);
  }

  remember(changes: Change[]): void {
    for (const change of changes) {
      const { model } = change;
      this.triggers?.notice(change);
      this.options.footprint?.notice(change);
      if ('entry' in change && change.entry.formerName) this.baseline.renamesOf(model).notice(change);
      switch (change.kind) {
        case 'insert':
          this.updaterOf(model).rememberInsert(change, { isStreamed: this.isReading });
          break;
        case 'unchanged':
        case 'update':
        case 'keep':
          this.updaterOf(model).rememberMatch(change);
          break;
        case 'list':
          this.updaterOf(model).rememberList(change);
          break;
        case 'reject':
          this.incomplete.add(model);
          break;
        case 'hold-back':
          if (!change.decision) this.claimUnmatched(change);
          break;
        case 'unmet-reference':
        case 'delete':
        case 'spare':
          // These change no base, except that the pruner forgets those of the rows that it deletes.
          break;
      }
    }
  }

  prunes(model: Model): boolean {
    const isWhollyKnown = this.mayPrune && !this.incomplete.has(model) && !this.tools.lookups.isBehind(model);
    if (!isWhollyKnown) return false;
    const { config } = this.workspace;
    const environments = this.baseline.has(model) ? [...this.baseline.of(model).environments] : [];
    return isPruneConfigured(config, model) || environments.some((name) => isLeftBehind(config, name));
  }

  makeRoom(model: Model, rows: Row[], applier: DeleteApplier): Promise<Room> {
    return this.prunerFor(applier).makeRoom(model, rows);
  }

  expectPrune(model: Model, row: Row): void {
    this.options.vacated.add(model, row);
  }

  prune(applier: DeleteApplier): Promise<(Delete | Spare)[]> {
    const models = this.baseline.tables.map(({ model }) => model).filter((model) => this.prunes(model));
    // The report lists pruned rows in the order in which tables are loaded, whatever order the ledger has them in.
    return this.prunerFor(applier).prune(modelGroups(models).flat());
  }

  async finish(): Promise<void> {
    const { saveTo, isWhole } = this.options;
    if (!saveTo) return;
    await this.triggers?.finish();
    if (isWhole) {
      await this.reviewProvisionalBases();
      // In any other load, forgetting would be a write by a run that has nothing to do.
      const renamed = this.modelsWithRecords.filter((model) => this.baseline.renamesOf(model).hasNew);
      for (const model of renamed) forgetReplacedRows(this.baseline.of(model));
    }
    await this.baseline.save(saveTo, this.workspace.session);
    for (const model of this.modelsWithRecords) await this.baseline.renamesOf(model).save(saveTo, { isWhole });
  }

  /** Only `keep-edits` asks who made a row, and only a table that has initial data is likely to get more. */
  private async reviewProvisionalBases(): Promise<void> {
    const { config, session } = this.workspace;
    for (const bases of this.baseline.tables.filter(({ hasProvisional }) => hasProvisional)) {
      const { model } = bases;
      const mayBeClaimed = this.modelsWithRecords.includes(model) && configuredPolicy(config, model) === 'keep-edits';
      const keys = await reviewProvisional(session.reader, bases, { mayBeClaimed });
      this.options.footprint?.addExisting(model, keys);
    }
  }

  /** A record with a broken reference may have been left out before it was matched, or even before its key was known. */
  private claimUnmatched({ model, entry: { cells } }: HoldBack): void {
    const bases = this.baseline.of(model);
    const key = bases.keys.identity(cells);
    const naturalKey = bases.keys.naturalKey(cells);
    const named = !key && naturalKey ? bases.findByNaturalKey(naturalKey) : undefined;
    if (key) bases.claim(key);
    else if (named) bases.claim(bases.identityOf(named));
    else if (!naturalKey) this.incomplete.add(model);
  }

  private prunerFor(applier: DeleteApplier): Pruner {
    const { force = false, vacated } = this.options;
    return new Pruner(this.workspace, this.baseline, applier, { force, vacated });
  }

  private updaterOf(model: Model): BaseUpdater {
    let updater = this.updaters.get(model);
    if (!updater) {
      updater = new BaseUpdater(model, this.baseline);
      this.updaters.set(model, updater);
    }
    return updater;
  }
}
