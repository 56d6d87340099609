import type { RowReader } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import type { Workspace } from '../../models/context.js';
import type { ManyToMany, Model } from '../../models/model.js';
import { showValue } from '../../values/write.js';
import type { Applier } from '../apply/applier.js';
import type { Link, ListOwner, ListState, UnmetReference } from '../changes.js';
import type { Diagnostics } from '../diagnostics.js';
import { cellOrStored, type Cell } from '../entry.js';
import { isPlaceholder } from '../keys.js';
import { plainCell } from '../report.js';
import type { ModelRules } from '../rules.js';
import { isFailure, MISSING, type Answer } from './key-lookup.js';
import type { ReferenceResolver } from './references.js';
import { findReferrers, findUndercounted, hasUnseenReferrers, UNSEEN_REFERRERS } from './referrers.js';
import type { RowLookups } from './row-lookups.js';

export interface ListResolverTools {
  workspace: Workspace;
  lookups: RowLookups;
  references: ReferenceResolver;
  diagnostics: Diagnostics;
  applier: Pick<Applier, 'locksRows'>;
}

export interface ResolvedLists {
  states: ListState[];
  /** The items that were left off their lists, because their rows are not being installed. */
  unmet: UnmetReference[];
}

/** A link that its owner's list no longer names. */
interface DroppedLink extends Link {
  state: ListState;
}

/** Reads all that is needed to plan a many-to-many field: the rows that it names, and the links that exist. */
export class ListResolver {
  constructor(private readonly tools: ListResolverTools) {}

  /** Passes over the owners whose records don't give this list. */
  async resolve(model: Model, list: ManyToMany, owners: ListOwner[], rules: ModelRules): Promise<ResolvedLists> {
    const resolved = await this.resolveItems(model, list, owners);
    const mayHaveLinks = resolved.states.filter(({ ownerKey }) => !isPlaceholder(ownerKey));
    await this.attachLinks(list, mayHaveLinks, rules);
    for (const state of mayHaveLinks) state.merged = rules.mergeLinks(state);
    await this.attachObstacles(list, mayHaveLinks, rules);
    return resolved;
  }

  private async resolveItems(model: Model, list: ManyToMany, allOwners: ListOwner[]): Promise<ResolvedLists> {
    const { lookups, references, diagnostics } = this.tools;
    const { name: field, from, to } = list;
    // A child's key is its parent's, whose list this may be.
    const keyColumn = (from.target === model ? from.targets[0] : model.table.primaryKey[0]) as Column;
    const keyIndex = model.table.columns.indexOf(keyColumn);
    const owners = allOwners.filter(({ entry }) => entry.lists?.[field]);
    const itemsOf = ({ entry }: ListOwner): Cell[] => entry.lists?.[field] as Cell[];
    const answers = await lookups.resolve(to, owners.flatMap(itemsOf));
    const remainingAnswers = answers.values();

    const states: ListState[] = [];
    const unmet: UnmetReference[] = [];
    for (const owner of owners) {
      const { entry } = owner;
      const itemKeys: ListState['itemKeys'] = [];
      for (const item of itemsOf(owner)) {
        // A row that has null in the column which links refer to cannot be linked to.
        const answer = (remainingAnswers.next().value as Answer) ?? MISSING;
        itemKeys.push(isFailure(answer) ? undefined : answer);
        if (isFailure(answer)) {
          const value = plainCell(item, to.columns[0] as Column);
          unmet.push(
            ...references.reportBroken(model, { entry, field, value, cell: item, reference: to, failure: answer }),
          );
        }
      }
      const wanted = new Set(itemKeys.filter((key) => key !== undefined));
      const ownerKey = cellOrStored(entry, keyIndex);
      if (typeof ownerKey === 'string') {
        states.push({ model, list, owner, ownerKey, wanted: [...wanted], itemKeys, links: [] });
      } else if (wanted.size > 0) {
        diagnostics.fault(model, entry, `${field}: a row with links needs a value for ${from.targets[0]?.name}`);
      }
    }
    return { states, unmet };
  }

  private async attachLinks({ from, to }: ManyToMany, states: ListState[], rules: ModelRules): Promise<void> {
    const { workspace, applier } = this.tools;
    const { table } = from.model;
    const targetIndex = table.columns.indexOf(to.columns[0] as Column);
    const keys = states.map(({ ownerKey }) => [ownerKey]);
    const lock = rules.locksRows && applier.locksRows;
    const found = await workspace.session.reader.find({ table, by: from.columns, keys, columns: table.columns, lock });
    for (const [i, state] of states.entries()) {
      for (const row of found[i] as Row[]) {
        const target = row[targetIndex];
        if (typeof target === 'string') state.links.push({ target, row });
      }
    }
  }

  /** Gives an obstacle to each list that would drop a link which the rules protect, or which other rows need. */
  private async attachObstacles(list: ManyToMany, states: ListState[], rules: ModelRules): Promise<void> {
    const { workspace, applier } = this.tools;
    const joinModel = list.from.model;
    const dropped = states.flatMap(droppedLinks);
    if (dropped.length === 0) return;

    for (const link of dropped) {
      const reason = rules.protectLink(list, link.row);
      if (reason) block(link, reason);
    }
    if (joinModel.referencedBy.length > 0 && (await hasUnseenReferrers(workspace, joinModel))) {
      for (const link of dropped) block(link, UNSEEN_REFERRERS);
      return;
    }
    const droppedRows = dropped.map(({ row }) => row);
    const results = await findReferrers(workspace, joinModel, droppedRows, { lock: applier.locksRows });
    const referred = results.filter(({ rows }) => rows.length > 0);
    const seeminglyFree = results.filter(({ rows }) => rows.length === 0);
    const undercounted = await findUndercounted(workspace, seeminglyFree);
    for (const { index, model } of [...referred, ...undercounted]) {
      block(dropped[index] as DroppedLink, `a row of ${model.label} refers to it`);
    }
  }
}

/** For each of the owners' keys, the keys that it is linked to. */
export async function readLinks(reader: RowReader, { from, to }: ManyToMany, ownerKeys: Row[]): Promise<string[][]> {
  const found = await reader.find({ table: from.model.table, by: from.columns, keys: ownerKeys, columns: to.columns });
  return found.map((links) => [...new Set(links.flat())].filter((key) => key !== null));
}

function droppedLinks(state: ListState): DroppedLink[] {
  const wanted = new Set(state.merged ?? state.wanted);
  return state.links.filter(({ target }) => !wanted.has(target)).map((link) => ({ ...link, state }));
}

/** A list's first obstacle is the one that is reported. */
function block({ state, target }: DroppedLink, reason: string): void {
  const column = state.list.to.columns[0] as Column;
  state.obstacle ??= `the link to ${showValue(target, column.type)} cannot go, since ${reason}`;
}
