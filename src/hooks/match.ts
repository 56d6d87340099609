import { BACKEND_SUFFIXES } from '../backends/index.js';
import { groupBy } from '../collections/group-by.js';
import type { App } from '../config/apps.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { EntryOf, hookStore } from '../ledger/ledger.js';
import type { Model } from '../models/model.js';
import { appByPrefix, type Models } from '../models/models.js';
import { modelGroups } from '../models/order.js';
import { checksumOf, GENERIC, tablesNamed, type Hook } from './hook.js';

export type HookEntry = EntryOf<typeof hookStore>;

export interface Matched {
  hook: Hook;
  model: Model;
}

/** `edited` is a `once` hook that has changed since it ran, and does not run again. */
export type HookState = 'new' | 'changed' | 'always' | 'edited' | 'done';

/** Pairs hooks with their models, in the order in which they run. */
export function matchHooks(hooks: Hook[], models: Models): { matched: Matched[]; unmatched: Hook[] } {
  const modelOf = ({ app, name }: Hook): Model | undefined =>
    [models.find(`${app.name}.${name}`), models.ofTable(name), name.includes('.') ? models.find(name) : undefined].find(
      (model) => model && (model.app ?? app) === app,
    );
  const pairs = hooks.map((hook) => ({ hook, model: modelOf(hook) }));
  const matched = pairs.filter((pair): pair is Matched => pair.model !== undefined);
  const twice = [...groupBy(matched, ({ hook, model }) => `${hook.scope} ${model.table.name}`).values()].find(
    (same) => same.length > 1,
  );
  if (twice) {
    throw new SeedError(
      `${twice.map(({ hook }) => hook.shown).join(' and ')} are both hooks of ${twice[0].model.label}. Make them one file.`,
    );
  }

  const places = new Map(
    modelGroups(matched.length > 1 ? models.all : [])
      .flat()
      .map((model, i) => [model, i]),
  );
  const { apps } = models.config;
  matched.sort(
    (a, b) =>
      apps.indexOf(a.hook.app) - apps.indexOf(b.hook.app) ||
      (places.get(a.model) ?? 0) - (places.get(b.model) ?? 0) ||
      +(a.hook.scope === GENERIC) - +(b.hook.scope === GENERIC),
  );
  return { matched, unmatched: pairs.filter(({ model }) => !model).map(({ hook }) => hook) };
}

export function noMatch({ shown, name, app }: Hook, models: Models): string {
  const suffix = name.includes('.') ? name.slice(name.lastIndexOf('.') + 1) : undefined;
  if (suffix !== undefined && models.find(`${app.name}.${name.slice(0, -suffix.length - 1)}`)) {
    return `${shown} is never run: there is no backend "${suffix}".${suggest(suffix, BACKEND_SUFFIXES)}`;
  }
  const own = models.all.filter((model) => model.app === app).map((model) => model.name);
  return `${shown} is never run: the app ${app.name} has no model "${name}".${suggest(name, own)}`;
}

export const entryFor = (entries: HookEntry[], { hook, model }: Matched): HookEntry | undefined =>
  entries.find((entry) => entry.table_name === model.table.name && entry.scope === hook.scope);

/** The entries, where a file that has only gained or lost its backend's suffix is still the hook that ran. */
export function rescoped(entries: HookEntry[], matched: Matched[]): HookEntry[] {
  const unrecorded = matched.filter((pair) => !entryFor(entries, pair));
  return entries.map((entry) => {
    const isSame = ({ hook, model }: Matched): boolean =>
      model.table.name === entry.table_name && checksumOf(hook.parsed.upText) === entry.up_checksum;
    const heir = unrecorded.find(isSame);
    return heir && !matched.some((pair) => entryFor([entry], pair))
      ? { ...entry, scope: heir.hook.scope, file: heir.hook.shown }
      : entry;
  });
}

export function stateOf(hook: Hook, entry: HookEntry | undefined): HookState {
  // An empty file is not recorded, so that it still runs once it has been filled in.
  if (!entry) return hook.parsed.up.length > 0 ? 'new' : 'done';
  const isSame = entry.checksum === hook.checksum;
  if (hook.mode === 'once') return isSame || entry.up_checksum === checksumOf(hook.parsed.upText) ? 'done' : 'edited';
  return isSame ? (hook.mode === 'always' ? 'always' : 'done') : 'changed';
}

/** The app that is not at its last migration, and that the hook belongs to or writes into. */
export function waitsFor(hook: Hook, models: Models, behind: App[]): App | undefined {
  if (behind.length === 0) return undefined;
  if (behind.includes(hook.app)) return hook.app;
  const owners = tablesNamed(
    hook.parsed.up,
    'into|update|from|join|table|references|copy|truncate|(?:insert|update|delete)\\s+on',
  ).map((name) => models.ofTable(name)?.app ?? appByPrefix(name, models.config.apps));
  return behind.find((app) => owners.includes(app));
}
