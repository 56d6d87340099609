import type { ManyToMany, Model } from '../models/model.js';
import type { Applier } from './apply/applier.js';
import type { Change, ListChange, ListOwner } from './changes.js';
import type { Defaults } from './deserialize/defaults.js';
import type { Diagnostics } from './diagnostics.js';
import { planList } from './plan/lists.js';
import type { ListResolver } from './resolve/lists.js';
import type { LoadRules } from './rules.js';

export interface ListLoaderTools {
  resolver: ListResolver;
  rules: Pick<LoadRules, 'forModel' | 'allowsConflicts'>;
  defaults: Defaults;
  diagnostics: Diagnostics;
  applier: Pick<Applier, 'applyLists'>;
  /** Told of the changes that have been applied. */
  onApplied: (changes: Change[]) => void;
}

/** Resolves, plans and applies many-to-many fields, once the rows at both ends of their links are in. */
export class ListLoader {
  constructor(private readonly tools: ListLoaderTools) {}

  /** Loads every list that these records of one model give. */
  async load(model: Model, owners: ListOwner[]): Promise<void> {
    const fields = new Set(owners.flatMap(({ entry }) => Object.keys(entry.lists ?? {})));
    for (const field of fields) await this.loadList(model, model.field(field) as ManyToMany, owners);
  }

  private async loadList(model: Model, list: ManyToMany, owners: ListOwner[]): Promise<void> {
    const { resolver, rules, defaults, diagnostics, applier, onApplied } = this.tools;
    const modelRules = rules.forModel(model);
    const { states, unmet } = await resolver.resolve(model, list, owners, modelRules);

    const changes: ListChange[] = [];
    for (const state of states) {
      const change = planList(state, modelRules);
      if (change.isBlocked && !rules.allowsConflicts) {
        diagnostics.fault(model, change.entry, `${list.name}: ${state.obstacle}`);
      }
      for (const link of change.link) defaults.fill(list.from.model, link);
      // The owner's next list starts from the outcome that this one leaves.
      state.owner.outcome = change.outcome;
      changes.push(change);
    }
    await applier.applyLists(list, changes);
    onApplied([...unmet, ...changes]);
  }
}
