// For each model, a pattern of the labels that lead to it. No label matches two, or its rows would have to fit both.
import { groupBy } from '../collections/group-by.js';
import { MAIN_APP } from '../config/apps.js';
import { splitLabel } from '../models/labels.js';
import type { Model } from '../models/model.js';
import type { Models } from '../models/models.js';
import { anyCase, escapePattern, SEPARATOR } from './patterns.js';

const SEPARATORS = new RegExp(`${SEPARATOR}+`);
/** A name that no app has. */
const UNKNOWN_APP = '?';

interface Spelling {
  model: Model;
  label: string;
  /** Matches the label in any case. */
  pattern: string;
}

function loosePattern(label: string): string {
  const [app, name] = splitLabel(label);
  if (app !== undefined) return `${anyCase(app)}\\s*\\.\\s*${anyCase(name)}`;
  return name.split(SEPARATORS).map(anyCase).join(`${SEPARATOR}+`);
}

/** The labels that the naming rules suggest, and that `Models` confirms. */
function spellingsOf(model: Model, models: Models): Spelling[] {
  const table = model.table.name;
  const apps = model.app ? [model.app] : models.config.apps;
  const withApp = [...apps.map(({ name }) => name), MAIN_APP].map((app) => `${app}.${table}`);
  // The table `blog_post` is `blog.post`, whether or not there is such an app.
  const split = [...table.matchAll(/_/g)].map(({ index }) => `${table.slice(0, index)}.${table.slice(index + 1)}`);
  const labels = new Set([model.label, model.name, table, ...withApp, ...split]);
  const confirmed = [...labels].filter((label) => label === model.label || models.only(label) === model);
  return confirmed.map((label) => ({ model, label, pattern: loosePattern(label) }));
}

export function labelPatterns(models: Models): Map<Model, string> {
  const byModel = new Map(models.all.map((model) => [model, spellingsOf(model, models)]));
  const spellings = [...byModel.values()].flat();
  const byPattern = groupBy(spellings, ({ pattern }) => pattern);
  const byName = groupBy(spellings, ({ label }) => splitLabel(label)[1].toLowerCase());

  /** Where two tables differ only in case, the case decides. */
  function patternOf({ model, label, pattern }: Spelling): string {
    const isShared = byPattern.get(pattern)?.some((other) => other.model !== model);
    return isShared ? escapePattern(label) : pattern;
  }

  /** In a project without apps, any app's name may stand before a table's, unless that makes another model's label. */
  function withAnyApp(model: Model): string[] {
    const table = model.table.name;
    if (models.only(`${UNKNOWN_APP}.${table}`) !== model) return [];
    const rivals = byName.get(table.toLowerCase())?.filter((other) => other.model !== model) ?? [];
    const exclusions = rivals.map((rival) => `(?!\\s*${patternOf(rival)}\\s*$)`).join('');
    const hasTwin = rivals.some((rival) => rival.model.table.name.toLowerCase() === table.toLowerCase());
    return [`${exclusions}[^.]*\\.\\s*${hasTwin ? escapePattern(table) : anyCase(table)}`];
  }

  const patterns = new Map<Model, string>();
  for (const [model, own] of byModel) {
    const choices = new Set([...own.map(patternOf), ...withAnyApp(model)]);
    patterns.set(model, `^\\s*(?:${[...choices].join('|')})\\s*$`);
  }
  return patterns;
}
