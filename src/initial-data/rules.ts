import type { InitialDataPolicy } from '../config/types.js';
import type { InstalledRowWriter } from '../ledger/installed-rows.js';
import type { DeleteApplier } from '../load/apply/applier.js';
import type { Change, Delete, Spare } from '../load/changes.js';
import { requireKey } from '../load/keys.js';
import type { Clash, LoadRules, ModelRules, RuleTools } from '../load/rules.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { modelGroups } from '../models/order.js';
import type { Baseline } from './baseline.js';
import { EDITED, isLinkEdited } from './edits.js';
import { mergeList, mergeRow } from './merge.js';
import { Pruner } from './prune/pruner.js';
import { BaseUpdater } from './remember.js';
import { RecordScreen } from './screen.js';
import { configuredPolicy, isPruneConfigured } from './settings.js';

export interface RuleOptions {
  /** Overwrite and prune people's edits under `keep-edits` too. */
  force?: boolean;
  /** Whether a row that is missing from the files being loaded is known to have been dropped from the fixtures. */
  mayPrune: boolean;
  /** Where the baseline is saved at the end, if it is to be saved. */
  saveTo?: InstalledRowWriter;
}

/** Answers the loader's questions for `initial_data`, from each model's policy and the baseline. */
export class InitialDataRules implements LoadRules {
  readonly remembersRows = true;
  readonly allowsConflicts = true;
  /** A run that changes nothing writes nothing. */
  readonly raisesEverySequence = false;
  private readonly updaters = new Map<Model, BaseUpdater>();
  /** The models of which a record was left out unexamined, so that what the fixtures hold is not wholly known. */
  private readonly incomplete = new Set<Model>();

  constructor(
    private readonly workspace: Workspace,
    private readonly baseline: Baseline,
    private readonly tools: RuleTools,
    private readonly options: RuleOptions,
  ) {}

  forModel(model: Model): ModelRules {
    const { config, session } = this.workspace;
    const { lookups, diagnostics } = this.tools;
    const configured = configuredPolicy(config, model);
    const policy: InitialDataPolicy = configured === 'keep-edits' && this.options.force ? 'overwrite' : configured;
    const bases = this.baseline.of(model);
    const screen = new RecordScreen(policy, bases, { reader: session.reader, lookups, diagnostics });
    return {
      protectsRows: policy !== 'overwrite',
      locksRows: policy === 'keep-edits',
      // Someone may have edited the natural key itself. A forced run must find that row too, to overwrite the edit.
      formerKey(naturalKey) {
        const base = configured === 'keep-edits' ? bases.claimByNaturalKey(naturalKey) : undefined;
        return base && bases.identityOf(base);
      },
      screen: (batch, table) => screen.screen(batch, table),
      mergeRow(entry, columnIndexes) {
        const base = bases.claim(requireKey(bases.keys.identity, entry.stored));
        return mergeRow(policy, base, { columns: model.table.columns, entry, columnIndexes });
      },
      mergeList(state) {
        const { stored, cells } = state.owner.entry;
        const key = bases.keys.identity(stored ?? cells);
        return mergeList(policy, key && bases.claim(key), state);
      },
      protectLink: (list, row) => (policy === 'keep-edits' && isLinkEdited(list, row) ? EDITED : undefined),
    };
  }

  remember(changes: Change[]): void {
    for (const change of changes) {
      const { model } = change;
      switch (change.kind) {
        case 'insert':
          this.updaterOf(model).rememberInsert(change);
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
          // A record with a broken reference may have been left out before its row was identified.
          if (!change.decision) this.incomplete.add(model);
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
    const isWhollyKnown = this.options.mayPrune && !this.incomplete.has(model) && !this.tools.lookups.isBehind(model);
    return isWhollyKnown && isPruneConfigured(this.workspace.config, model);
  }

  async makeRoom(clash: Clash, applier: DeleteApplier): Promise<Delete[]> {
    return this.prunes(clash.model) ? this.prunerFor(applier).makeRoom(clash) : [];
  }

  prune(applier: DeleteApplier): Promise<(Delete | Spare)[]> {
    const models = this.baseline.tables.map(({ model }) => model).filter((model) => this.prunes(model));
    // The report lists pruned rows in the order in which tables are loaded, whatever order the ledger has them in.
    return this.prunerFor(applier).prune(modelGroups(models).flat());
  }

  async finish(): Promise<void> {
    const { saveTo } = this.options;
    if (saveTo) await this.baseline.save(saveTo, this.workspace.session);
  }

  private prunerFor(applier: DeleteApplier): Pruner {
    return new Pruner(this.workspace, this.baseline, applier, { force: this.options.force ?? false });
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
