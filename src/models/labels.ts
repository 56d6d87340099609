import { groupBy } from '../collections/group-by.js';
import { appNamed, MAIN_APP, type App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Model } from './model.js';
import { djangoShortNames, loosely } from './names.js';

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

/** Finds a model by its exact name, else without regard to case where that leaves no doubt. */
class NameIndex {
  private readonly groups: Map<string, Model[]>;

  constructor(
    models: Model[],
    private readonly nameOf: (model: Model) => string,
  ) {
    this.groups = groupBy(models, (model) => nameOf(model).toLowerCase());
  }

  get(name: string): Model | undefined {
    const group = this.groups.get(name.toLowerCase());
    return group?.length === 1 ? group[0] : group?.find((model) => this.nameOf(model) === name);
  }
}

/** Gives each model its label, and finds models by label or by table. */
export class Labels {
  private readonly byTable: NameIndex;
  private readonly byLabel: NameIndex;
  /** By table name and by label without its app, both loosely spelt. It is made on first use. */
  private byBareName: Map<string, { model: Model }[]> | undefined;

  constructor(
    private readonly models: Model[],
    private readonly config: ProjectConfig,
  ) {
    this.byTable = new NameIndex(models, ({ table }) => table.name);
    const configured = this.applyTableSettings();
    const taken = new Set(configured.values());
    for (const model of models) model.label = configured.get(model) ?? this.defaultLabel(model, taken);
    this.byLabel = new NameIndex(models, ({ label }) => label);
  }

  ofTable(name: string): Model | undefined {
    return this.byTable.get(name);
  }

  /** The models that a label may mean. Only a label with no app can mean several. */
  candidates(label: string): Model[] {
    const [appName, name] = splitLabel(label);
    if (appName === undefined) {
      const model = this.byLabel.get(name);
      return model ? [model] : this.modelsCalled(name);
    }
    const model = this.byLabel.get(`${appName}.${name}`) ?? this.byConvention(label);
    return model ? [model] : [];
  }

  private modelsCalled(name: string): Model[] {
    this.byBareName ??= groupBy(
      this.models.flatMap((model) => model.bareNames().map((bareName) => ({ bareName, model }))),
      ({ bareName }) => bareName,
    );
    return this.byBareName.get(loosely(name))?.map(({ model }) => model) ?? [];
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
  private defaultLabel(model: Model, taken: Set<string>): string {
    const { app, table } = model;
    if (!app) return table.name;
    const prefix = `${app.name.toLowerCase()}_`;
    const hasPrefix = table.name.toLowerCase().startsWith(prefix);
    for (const name of hasPrefix ? [table.name.slice(prefix.length), table.name] : [table.name]) {
      const label = `${app.name}.${name}`;
      const lowerCase = label.toLowerCase();
      if (taken.has(lowerCase)) continue;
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
