import type { ForeignKey, Schema } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Session } from '../backends/session.js';
import { appNamed, MAIN_APP, type App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { settingsError } from '../config/settings.js';
import type { ModelSettings } from '../config/types.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { checkLedgerName, isLedgerTable, isOwnTable } from '../ledger/names.js';
import { readTableOwners } from '../ledger/owners.js';
import { Model, shortened } from './model.js';
import { addReference, declareList, declareReference, settingColumn } from './relations.js';

/** A label's app, if it has one, and the rest. A table in another schema has a dot of its own. */
export function splitLabel(label: string): [app: string | undefined, name: string] {
  const dot = label.indexOf('.');
  return dot === -1 ? [undefined, label.trim()] : [label.slice(0, dot).trim(), label.slice(dot + 1).trim()];
}

export function appByPrefix(table: string, apps: App[]): App | undefined {
  const matching = apps.filter(({ name }) =>
    ['_', '.'].some((mark) => table.toLowerCase().startsWith(name.toLowerCase() + mark)),
  );
  return matching.sort((a, b) => b.name.length - a.name.length)[0];
}

/** Finds by the exact name, else without regard to case where that leaves no doubt. */
function index(models: Model[], nameOf: (model: Model) => string): (name: string) => Model | undefined {
  const groups = groupBy(models, (model) => nameOf(model).toLowerCase());
  return (name) => {
    const group = groups.get(name.toLowerCase());
    return group?.length === 1 ? group[0] : group?.find((model) => nameOf(model) === name);
  };
}

/** The schema and the settings, as models. */
/** Two labels may name one table. Neither's settings for single fields, such as masks, are lost. */
function combined(earlier: ModelSettings, later: ModelSettings): ModelSettings {
  const byField = (['columns', 'convert', 'defaults', 'manyToMany', 'mask', 'references'] as const)
    .filter((name) => earlier[name] && later[name])
    .map((name) => [name, { ...earlier[name], ...later[name] }] as const);
  return { ...earlier, ...later, ...Object.fromEntries(byField) };
}

export class Models {
  readonly all: Model[];
  private readonly byTable: (name: string) => Model | undefined;
  private byLabel: (label: string) => Model | undefined = () => undefined;
  /** Labels in the settings that match no table. */
  private readonly unmatched: string[] = [];

  static async read(session: Session, config: ProjectConfig): Promise<Models> {
    const owners = await readTableOwners(session);
    const schema = await session.catalog.readSchema();
    // Such a table would be taken for one of ours, and left out of dumps.
    for (const { name, columns } of schema.values()) {
      if (isLedgerTable(name)) {
        checkLedgerName(
          name,
          columns.map((column) => column.name),
        );
      }
    }
    return new Models(schema, config, owners);
  }

  constructor(
    schema: Schema,
    readonly config: ProjectConfig,
    owners: Map<string, string>,
  ) {
    const { apps, singleApp } = config;
    const ownerOf = (name: string): App | undefined =>
      singleApp ? apps[0] : (appNamed(apps, owners.get(name) ?? '') ?? appByPrefix(name, apps));
    const tables = [...schema.values()].filter(({ name }) => !isOwnTable(name, config));
    this.all = tables.sort((a, b) => (a.name < b.name ? -1 : 1)).map((table) => new Model(table, ownerOf(table.name)));
    this.byTable = index(this.all, ({ table }) => table.name);

    const settings = Object.entries(config.settings.models ?? {});
    this.label(settings.filter(([, { table }]) => table !== undefined));
    for (const [label, own] of settings) {
      const model = own.table === undefined ? this.find(label) : this.byTable(own.table);
      if (model) model.settings = combined(model.settings, own);
      else this.unmatched.push(label);
    }
    this.relate();
  }

  private label(configured: [string, ModelSettings][]): void {
    const labelled = new Map<Model, string>();
    for (const [label, { table = '' }] of configured) {
      const [model, [app, name]] = [this.byTable(table), splitLabel(label)];
      if (!model) continue;
      model.app = appNamed(this.config.apps, app ?? '') ?? model.app;
      labelled.set(model, [app ?? model.app?.name, name].filter(Boolean).join('.').toLowerCase());
    }
    const taken = new Set(labelled.values());
    for (const model of this.all) {
      const { app, table } = model;
      const prefix = `${app?.name.toLowerCase()}_`;
      const names = table.name.toLowerCase().startsWith(prefix)
        ? [table.name.slice(prefix.length), table.name]
        : [table.name];
      const labels = app ? names.flatMap((name) => [`${app.name}.${name}`.toLowerCase(), `${app.name}.${name}`]) : [];
      const leadsBack = (label: string): boolean => !taken.has(label.toLowerCase()) && this.byRule(label) === model;
      model.label = labelled.get(model) ?? labels.find(leadsBack) ?? table.name;
    }
    this.byLabel = index(this.all, ({ label }) => label);
  }

  private relate(): void {
    for (const model of this.all) {
      const add = ({ columns, table, targets, period }: ForeignKey, partial: boolean): void => {
        const target = this.byTable(table.name);
        if (target) addReference({ model, columns, target, targets, partial, period });
      };
      for (const key of model.table.foreignKeys) add(key, false);
      for (const key of model.table.partialForeignKeys ?? []) add(key, true);
    }
    const find = (label: string, owner: Model, setting: string): Model | undefined => {
      const model = this.find(label);
      if (!model) owner.faults.push(`${setting}: ${this.noSuchModel(label)}`);
      return model;
    };
    for (const model of this.all) {
      for (const [name, given] of Object.entries(model.settings.references ?? {})) {
        declareReference(model, name, given, find);
      }
    }
    for (const model of this.all) {
      const {
        manyToMany = {},
        naturalKey = [],
        durations = [],
        defaults = {},
        convert = {},
        mask = {},
      } = model.settings;
      for (const [name, given] of Object.entries(manyToMany)) declareList(model, name, given, find);
      const named = {
        columns: Object.values(model.settings.columns ?? {}),
        naturalKey,
        durations,
        defaults: Object.keys(defaults),
        convert: Object.keys(convert),
        mask: Object.keys(mask),
      };
      for (const [setting, names] of Object.entries(named)) {
        for (const name of names) settingColumn(model, name, setting);
      }
    }
  }

  private byRule(label: string): Model | undefined {
    const [prefix, name] = splitLabel(label);
    if (prefix === undefined) return undefined;
    const [app, bare] = [appNamed(this.config.apps, prefix), this.byTable(name)];
    // A dump from before the project had several apps still says "main".
    const mayBeBare = app ? !bare?.app || bare.app === app : this.config.singleApp || prefix === MAIN_APP;
    const tables = [`${prefix}_${name}`, `${prefix}.${name}`, ...shortened(`${prefix}_${name.toLowerCase()}`)];
    return tables.map(this.byTable).find(Boolean) ?? (mayBeBare ? bare : undefined);
  }

  ofTable(name: string): Model | undefined {
    return this.byTable(name);
  }

  find(label: string): Model | undefined {
    const [app, name] = splitLabel(label);
    const found = this.byLabel(app === undefined ? name : `${app}.${name}`) ?? this.byRule(label);
    if (found || app !== undefined) return found;
    const [only, ...others] = this.all.filter((model) => model.isCalled(name));
    if (!only || others.length === 0) return only;
    throw new SeedError(
      `"${name}" could be ${[only, ...others].map((model) => model.label).join(' or ')}. Name its app.`,
    );
  }

  private hint(label: string, models = this.all): string {
    return suggest(
      label.trim(),
      models.map((model) => (label.includes('.') ? model.label : model.name)),
    );
  }

  noSuchModel(label: string): string {
    const hint =
      this.hint(label) || (this.all.length === 0 ? ' The database has no tables. Run seed migrate first.' : '');
    return `there is no model "${label.trim()}".${hint}`;
  }

  get(label: string): Model {
    const model = this.find(label);
    if (model) return model;
    throw new SeedError(this.noSuchModel(label).replace(/^t/, 'T'));
  }

  /** The models that these apps and labels name. */
  select(labels: string[]): Model[] {
    const named = labels.flatMap((label) => {
      const app = appNamed(this.config.apps, label);
      if (app) return this.all.filter((model) => model.app === app);
      const model = label.includes('.') ? this.get(label) : this.find(label);
      // With no list of apps, a prefix stands in for one.
      const prefixed = this.all.filter(({ table }) => this.config.singleApp && table.name.startsWith(`${label}_`));
      if (model ?? prefixed.length > 0) return model ?? prefixed;
      const names = [...this.config.apps, ...this.all].map(({ name }) => name);
      throw new SeedError(`There is no app or model "${label}".${suggest(label, names)}`);
    });
    return [...new Set(named)];
  }

  /** Reports together what the settings get wrong about the schema, except in apps whose schema is not the newest. */
  check(log: Log, behind: App[] = []): this {
    const path = (label: string): string => `seed.models["${label}"]`;
    const isCurrent = (app: App | undefined): boolean => (app ? !behind.includes(app) : behind.length === 0);
    const faults = this.all
      .filter(({ app }) => isCurrent(app))
      .flatMap(({ label, faults: own }) => own.map((fault) => `${path(label)}.${fault}`));
    for (const label of this.unmatched) {
      if (!isCurrent(appNamed(this.config.apps, splitLabel(label)[0] ?? ''))) continue;
      // A misspelt label would switch off its model's policy or masks. One that resembles nothing may be another database's.
      const hint = this.hint(
        label,
        this.all.filter(({ settings }) => Object.keys(settings).length === 0),
      );
      if (hint) faults.push(`${path(label)}: there is no such model.${hint}`);
      else if (this.all.length > 0) {
        log.warn(`${this.config.source}: ${path(label)} matches no table in this database.`);
      }
    }
    if (faults.length > 0) throw settingsError(this.config.source, faults);
    return this;
  }
}
