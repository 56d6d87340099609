import { BACKEND_SUFFIXES } from '../backends/index.js';
import { groupBy } from '../collections/group-by.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Model } from '../models/model.js';
import type { Models } from '../models/models.js';
import { modelGroups } from '../models/order.js';
import { compareScopes, type Hook } from './hook.js';

export interface MatchedHook {
  hook: Hook;
  model: Model;
}

export interface Matches {
  matched: MatchedHook[];
  /** Hooks whose table is not there. */
  unmatched: Hook[];
}

/** The model that a hook's file is named for, unless another app owns that model. */
export function modelOfHook({ app, name }: Hook, models: Models): Model | undefined {
  const byLabel = name.includes('.') ? models.find(name) : undefined;
  const candidates = [models.find(`${app.name}.${name}`), models.ofTable(name), byLabel];
  return candidates.find((model) => model && (model.app ?? app) === app);
}

/** Pairs hooks with their models. This needs only the models' names. */
export function matchHooks(hooks: Hook[], models: Models): Matches {
  const matches: Matches = { matched: [], unmatched: [] };
  for (const hook of hooks) {
    const model = modelOfHook(hook, models);
    if (model) matches.matched.push({ hook, model });
    else matches.unmatched.push(hook);
  }
  const groups = groupBy(matches.matched, ({ hook, model }) => `${hook.scope} ${model.table.name}`);
  const rivals = [...groups.values()].find((group) => group.length > 1);
  if (!rivals) return matches;
  const [{ hook, model }] = rivals;
  const files = rivals.map((rival) => rival.hook.shown).join(' and ');
  throw new SeedError(`${files} are both hooks of ${model.label}. Make them one file.`, {
    code: 'SEED_HOOK',
    file: hook.shown,
  });
}

/** The same in running order: app by app, and referenced tables first. This needs the whole schema. */
export function matchInOrder(hooks: Hook[], models: Models): Matches {
  const { matched, unmatched } = matchHooks(hooks, models);
  const { apps } = models.config;
  const order = matched.length > 1 ? modelGroups(models.all).flat() : [];
  const ordered = matched.toSorted(
    (a, b) =>
      apps.indexOf(a.hook.app) - apps.indexOf(b.hook.app) ||
      order.indexOf(a.model) - order.indexOf(b.model) ||
      compareScopes(a.hook, b.hook),
  );
  return { matched: ordered, unmatched };
}

/** The names under which a hook's file might mean a view. */
export const viewNamesOf = ({ app, name }: Hook): string[] => [name, `${app.name}_${name}`];

/** Says why a hook has no model. `views` are names that are known to be views'. */
export function describeUnmatched(hook: Hook, models: Models, views: string[] = []): string {
  const { shown, name, app } = hook;
  const names = viewNamesOf(hook).map((candidate) => candidate.toLowerCase());
  const view = views.find((candidate) => names.includes(candidate.toLowerCase()));
  if (view !== undefined) {
    return `${shown} is never run: ${view} is a view, and a hook is named for a table. Move its statements to the hook of a table that the view reads.`;
  }
  const dot = name.lastIndexOf('.');
  if (dot !== -1 && models.find(`${app.name}.${name.slice(0, dot)}`)) {
    const suffix = name.slice(dot + 1);
    return `${shown} is never run: there is no backend "${suffix}".${suggest(suffix, BACKEND_SUFFIXES)}`;
  }
  const modelNames = models.all.filter((model) => model.app === app).map((model) => model.name);
  return `${shown} is never run: the app ${app.name} has no model "${name}".${suggest(name, modelNames)}`;
}
