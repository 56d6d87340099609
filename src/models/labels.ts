import { groupBy } from '../collections/group-by.js';
import { appNamed, MAIN_APP, type App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Model } from './model.js';
import { djangoShortNames, normaliseName } from './names.js';

/** A label's app, if it has one, and the rest. A table in another schema has a dot of its own. */
export function splitLabel(label: string): [app: string | undefined, name: string] {
  const dot = label.indexOf('.');
  return dot === -1 ? [undefined, label.trim()] : [label.slice(0, dot).trim(), label.slice(dot + 1).trim()];
}

/** The app whose name, with an underscore or a dot, starts the table's name. The longest such name wins. */
export function appByPrefix(table: string, apps: App[]): App | undefined {
  const tableName = table.toLowerCase();
  const matching = apps.filter(({ name }) => {
    const appName = name.toLowerCase();
    return tableName.startsWith(`${appName}_`) || tableName.startsWith(`${appName}.`);
  });
  return matching.sort((a, b) => b.name.length - a.name.length)[0];
}

/** Of models whose names differ only in case, the only one, else the one that is spelt exactly so. */
function closestInCase(models: Model[], name: string, nameOf: (model: Model) => string): Model | undefined {
  return models.length === 1 ? models[0] : models.find((model) => nameOf(model) === name);
}

/** Chooses each model's label, and finds models by label or by table. */
export class Labels {
  /** By table name in lower case. */
  private readonly byTable: Map<string, Model[]>;
  /** The labels that the settings give, in lower case. */
  private readonly configured: Map<Model, string>;
  private readonly taken: Set<string>;
  private searchNames: string[] | undefined;
  private readonly knownCandidates = new Map<string, Model[]>();

  constructor(
    private readonly models: Model[],
    private readonly config: ProjectConfig,
  ) {
    this.byTable = groupBy(models, ({ table }) => table.name.toLowerCase());
    this.configured = this.applyTableSettings();
    this.taken = new Set(this.configured.values());
  }

  labelFor(model: Model): string {
    return this.configured.get(model) ?? this.defaultLabel(model);
  }

  ofTable(name: string): Model | undefined {
    const models = this.byTable.get(name.toLowerCase());
    return models && closestInCase(models, name, ({ table }) => table.name);
  }

  /** The models that a label may mean. Only a label with no app can mean several. */
  candidates(label: string): Model[] {
    const models = this.knownCandidates.get(label) ?? this.search(label);
    this.knownCandidates.set(label, models);
    return models;
  }

  private search(label: string): Model[] {
    const [appName, name] = splitLabel(label);
    const trimmed = appName === undefined ? name : `${appName}.${name}`;
    const shortlist = this.shortlist(name);
    const labelled = shortlist.filter((model) => model.label.toLowerCase() === trimmed.toLowerCase());
    const found = closestInCase(labelled, trimmed, (model) => model.label) ?? this.byConvention(label);
    if (found) return [found];
    return appName === undefined ? shortlist.filter((model) => model.isCalled(name)) : [];
  }

  /**
   * The models whose label may end with this name, found without choosing a label for every model. A label that the
   * settings don't give ends as the table's name does, so that name ends with the label's last word.
   */
  private shortlist(name: string): Model[] {
    const words = normaliseName(name);
    const lastWord = words.slice(words.lastIndexOf('_') + 1);
    this.searchNames ??= this.models.map(({ table }) => table.name.trimEnd().toLowerCase());
    const { searchNames, configured } = this;
    return this.models.filter((model, i) => searchNames[i]?.endsWith(lastWord) || configured.has(model));
  }

  /** Moves each model that a `table` setting names into its label's app, and gives the labels of those models. */
  private applyTableSettings(): Map<Model, string> {
    const labels = new Map<Model, string>();
    for (const [label, { table }] of Object.entries(this.config.settings.models ?? {})) {
      const model = table === undefined ? undefined : this.ofTable(table);
      if (!model) continue;
      const [appName, name] = splitLabel(label);
      if (appName !== undefined) model.app = appNamed(this.config.apps, appName) ?? model.app;
      const parts = [appName ?? model.app?.name, name].filter(Boolean);
      labels.set(model, parts.join('.').toLowerCase());
    }
    return labels;
  }

  /** The shortest label that leads back to the model and that the settings have not given to another. */
  private defaultLabel(model: Model): string {
    const { app, table } = model;
    if (!app) return table.name;
    const prefix = `${app.name.toLowerCase()}_`;
    const hasPrefix = table.name.toLowerCase().startsWith(prefix);
    for (const name of hasPrefix ? [table.name.slice(prefix.length), table.name] : [table.name]) {
      const label = `${app.name}.${name}`;
      const lowerCase = label.toLowerCase();
      if (this.taken.has(lowerCase)) continue;
      if (this.byConvention(lowerCase) === model) return lowerCase;
      if (this.byConvention(label) === model) return label;
    }
    return table.name;
  }

  /** The model whose table is named after the label: `<app>_<name>`, `<app>.<name>`, or `<name>` alone. */
  private byConvention(label: string): Model | undefined {
    const [appName, name] = splitLabel(label);
    if (appName === undefined) return undefined;
    const prefixed = this.ofTable(`${appName}_${name}`) ?? this.ofTable(`${appName}.${name}`);
    if (prefixed) return prefixed;
    for (const shortName of djangoShortNames(`${appName}_${name.toLowerCase()}`)) {
      const shortened = this.ofTable(shortName);
      if (shortened) return shortened;
    }
    const bare = this.ofTable(name);
    const app = appNamed(this.config.apps, appName);
    // A dump from before the project had several apps still says "main".
    const mayBeBare = app ? !bare?.app || bare.app === app : this.config.singleApp || appName === MAIN_APP;
    return mayBeBare ? bare : undefined;
  }
}
