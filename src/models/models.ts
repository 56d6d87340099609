import type { ListedTable, Schema, Table } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { appNamed, type App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { settingsError } from '../config/settings.js';
import type { ModelSettings } from '../config/types.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { isBookkeepingTable } from '../ledger/bookkeeping.js';
import { checkLedgerName, isLeaseLabel, isLedgerTable } from '../ledger/names.js';
import { readTableOwners } from '../ledger/owners.js';
import { applyTypes } from './column-types.js';
import { defaultsOf } from './defaults.js';
import { appByPrefix, Labels, splitLabel } from './labels.js';
import { Model } from './model.js';
import { readPartialSchema } from './partial-schema.js';
import { labelsNamedIn, relateModels } from './relations.js';
import { UnreadTable } from './unread-table.js';
import { viewLabelled } from './views.js';

/** For each table, the name of the app that is known to have made it. */
type Owners = Map<string, string>;

/** What `Models.readForScope` is to read. */
export interface DataScope {
  /** Every table in the database. */
  tables: ListedTable[];
  owners: Owners;
  /** The models to be loaded, as fixtures spell them. An unknown or ambiguous label is passed over. */
  labels: string[];
  /** More tables to treat in the same way, such as those whose rows may be pruned. */
  tableNames: string[];
}

/** The settings that are maps from field names. */
const FIELD_SETTINGS = [
  'columns',
  'convert',
  'defaults',
  'fieldPolicies',
  'manyToMany',
  'mask',
  'references',
  'types',
] as const;

/** Merges the settings of two labels for one table. Their maps by field and their `unmasked` are combined. Otherwise `later` wins. */
function mergeSettings(earlier: ModelSettings, later: ModelSettings): ModelSettings {
  const inBoth = FIELD_SETTINGS.filter((name) => earlier[name] && later[name]);
  const merged = inBoth.map((name) => [name, { ...earlier[name], ...later[name] }] as const);
  const settings: ModelSettings = { ...earlier, ...later, ...Object.fromEntries(merged) };
  if (earlier.unmasked === true) settings.unmasked = true;
  else if (earlier.unmasked && Array.isArray(later.unmasked)) {
    settings.unmasked = [...earlier.unmasked, ...later.unmasked];
  }
  return settings;
}

function appOfTable(name: string, { apps, singleApp }: ProjectConfig, owners: Owners): App | undefined {
  if (singleApp) return apps[0];
  const owner = owners.get(name);
  const recorded = owner === undefined ? undefined : appNamed(apps, owner);
  return recorded ?? appByPrefix(name, apps);
}

/** Throws if a user's table has a ledger table's name, since it would be mistaken for ours and left out of dumps. */
function checkLedgerNames(schema: Schema): void {
  for (const { name, columns } of schema.values()) {
    if (!isLedgerTable(name)) continue;
    const columnNames = columns.map((column) => column.name);
    checkLedgerName(name, columnNames);
  }
}

const unreadSchema = (tables: ListedTable[]): Schema =>
  new Map(tables.map((table) => [table.name, new UnreadTable(table)]));

/** ` Did you mean "blog.post"?`, or nothing if none of the models has a label close to this one. */
function suggestLabel(label: string, models: Model[]): string {
  const names = models.map((model) => (label.includes('.') ? model.label : model.name));
  return suggest(label.trim(), names);
}

const isInSchema = ({ name, offPath }: Table, schema: string): boolean =>
  offPath === true && name.startsWith(`${schema}.`);

const settingsPath = (label: string): string => `seed.models["${label}"]`;

/** Every table as a `Model`, with its settings and relations, to be looked up by label. */
export class Models {
  /** In the order of their tables' names. */
  readonly all: Model[];
  private readonly labels: Labels;
  /** Labels in the settings that match no table. */
  private readonly unmatchedLabels: string[] = [];
  /** The names of the database's SQL views, where they have been read. They only explain a label that has no model. */
  private views: string[] = [];

  /** Every model, with all of its columns, keys and relations. Without `knownOwners`, the ledger is asked for them. */
  static async read(session: Session, config: ProjectConfig, knownOwners?: Owners): Promise<Models> {
    const owners = knownOwners ?? (await readTableOwners(session, config));
    const schema = await session.catalog.readSchema();
    checkLedgerNames(schema);
    const models = new Models(schema, config, owners);
    models.views = await session.listViews();
    return models;
  }

  /** Every model's label, app and settings, with no query. Asking for a model's columns or relations throws. */
  static withoutColumns(tables: ListedTable[], config: ProjectConfig, owners: Owners): Models {
    return new Models(unreadSchema(tables), config, owners);
  }

  /**
   * Every model by name, with columns and keys only for the scope's tables, the configured tables, and their neighbours
   * by foreign key. That is enough to load, to prune and to `check`. Asking for any other table's columns throws.
   */
  static async readForScope(session: Session, config: ProjectConfig, scope: DataScope): Promise<Models> {
    const models = await Models.readTablesInScope(session, config, scope);
    const isUnknown = (label: string): boolean => models.labels.candidates(label).length === 0;
    if (models.unmatchedLabels.length > 0 || scope.labels.some(isUnknown)) models.views = await session.listViews();
    return models;
  }

  private static async readTablesInScope(session: Session, config: ProjectConfig, scope: DataScope): Promise<Models> {
    const { tables, owners } = scope;
    const named = Models.withoutColumns(tables, config, owners);
    const roots = named.tablesInScope(scope);
    if (roots.length === 0) return named;
    const partial = roots.length < named.all.length ? await readPartialSchema(session, roots) : undefined;
    // Everything is read if the scope covers every table, or if its keys lead too far.
    if (!partial) return new Models(await session.catalog.readSchema(), config, owners);
    const unread = unreadSchema(tables.filter(({ name }) => !partial.asked.has(name)));
    return new Models(new Map([...unread, ...partial.schema]), config, owners, partial.tablesWithAllReferrers);
  }

  /** For part of a schema, `tablesWithAllReferrers` names the tables to which no table outside that part refers. */
  constructor(
    schema: Schema,
    readonly config: ProjectConfig,
    owners: Owners,
    tablesWithAllReferrers?: Set<string>,
  ) {
    const isModel = (table: Table): boolean =>
      !isBookkeepingTable(table.name, config, table instanceof UnreadTable ? undefined : table.columns);
    const tables = [...schema.values()].filter(isModel);
    tables.sort((a, b) => (a.name < b.name ? -1 : 1));
    const chooseLabel = (model: Model): string => this.labels.labelFor(model);
    this.all = tables.map((table) => new Model(table, appOfTable(table.name, config, owners), chooseLabel));
    if (tablesWithAllReferrers) {
      for (const model of this.all) model.hasAllReferrers = tablesWithAllReferrers.has(model.table.name);
    }
    this.labels = new Labels(this.all, config);
    this.assignSettings();
    relateModels(this);
    for (const model of this.all.filter(({ isRead }) => isRead)) {
      applyTypes(model, config.settings);
      model.defaults = defaultsOf(model, config.settings);
    }
  }

  private assignSettings(): void {
    for (const [label, settings] of Object.entries(this.config.settings.models ?? {})) {
      const model = this.configuredBy(label, settings);
      if (model) model.settings = mergeSettings(model.settings, settings);
      else this.unmatchedLabels.push(label);
    }
  }

  private configuredBy(label: string, { table }: ModelSettings): Model | undefined {
    return table === undefined ? this.find(label) : this.ofTable(table);
  }

  /** The model's entry in `seed.models`, as it is written there. Of several, it is the last. */
  settingsEntryOf(model: Model): { label: string; settings: ModelSettings } | undefined {
    const entries = Object.entries(this.config.settings.models ?? {}).map(([label, settings]) => ({ label, settings }));
    return entries.findLast(({ label, settings }) => this.configuredBy(label, settings) === model);
  }

  /** The names of the tables that the scope or the settings name. */
  private tablesInScope({ labels, tableNames }: DataScope): string[] {
    const configured = this.all.filter(({ settings }) => Object.keys(settings).length > 0);
    const allLabels = new Set([...labels, ...configured.flatMap(({ settings }) => labelsNamedIn(settings))]);
    const labelled = [...allLabels].flatMap((label) => this.only(label) ?? []);
    const listed = tableNames.flatMap((name) => this.ofTable(name) ?? []);
    const models = new Set([...configured, ...labelled, ...listed]);
    return [...models].map(({ table }) => table.name);
  }

  ofTable(name: string): Model | undefined {
    return this.labels.ofTable(name);
  }

  /** The model with this label, if there is one. It throws for a bare name that several models have. */
  find(label: string): Model | undefined {
    const candidates = this.labels.candidates(label);
    if (candidates.length <= 1) return candidates[0];
    const choices = candidates.map((model) => model.label).join(' or ');
    throw new SeedError(`"${label.trim()}" could be ${choices}. Name its app.`, { code: 'SEED_USAGE' });
  }

  /** The model with this label, unless there is none or there are several. */
  only(label: string): Model | undefined {
    const [model, second] = this.labels.candidates(label);
    return second ? undefined : model;
  }

  /** The words for a label that matches no model because it stands for a SQL view, if it does. */
  describeView(label: string): string | undefined {
    const view = viewLabelled(label, this.views, this.config);
    return view && `there is no model "${label.trim()}": ${view} is a view, not a table`;
  }

  /** The words for a label that matches no model, with the closest one that does. */
  noSuchModel(label: string): string {
    const asView = this.describeView(label);
    if (asView) return `${asView}. Use the tables that it selects from.`;
    const hint =
      this.all.length === 0 ? ' The database has no tables. Run seed migrate first.' : suggestLabel(label, this.all);
    return `there is no model "${label.trim()}".${hint}`;
  }

  /** The model with this label, which must exist. */
  get(label: string): Model {
    const model = this.find(label);
    if (model) return model;
    throw this.unknownModelError(label);
  }

  private unknownModelError(label: string): SeedError {
    return new SeedError(this.noSuchModel(label).replace(/^there/, 'There'), { code: 'SEED_USAGE' });
  }

  /** The models that these apps and labels name. `schema.*` names those of a schema outside the search path. */
  select(labels: string[]): Model[] {
    return [...new Set(labels.flatMap((label) => this.selectOne(label)))];
  }

  private selectOne(label: string): Model[] {
    const { apps, singleApp } = this.config;
    const app = appNamed(apps, label);
    if (app) return this.all.filter((model) => model.app === app);
    const inSchema = label.endsWith('.*') ? this.all.filter(({ table }) => isInSchema(table, label.slice(0, -2))) : [];
    if (inSchema.length > 0) return inSchema;
    if (isLeaseLabel(label) && !this.find(label)) return [];
    const model = label.includes('.') ? this.get(label) : this.find(label);
    if (model) return [model];
    // With no `apps` setting, "blog" selects every table named blog_*.
    const prefixed = singleApp ? this.all.filter(({ table }) => table.name.startsWith(`${label}_`)) : [];
    if (prefixed.length > 0) return prefixed;
    if (this.describeView(label)) throw this.unknownModelError(label);
    const names = [...apps, ...this.all].map(({ name }) => name);
    throw new SeedError(`There is no app or model "${label}".${suggest(label, names)}`, { code: 'SEED_USAGE' });
  }

  /** Throws one error that lists every setting which doesn't fit the schema. Apps with pending migrations are skipped. */
  check(log: Log, behind: App[] = []): this {
    const { apps, source } = this.config;
    // A table with no app is checked only if no app is behind.
    const isCurrent = (app: App | undefined): boolean => (app ? !behind.includes(app) : behind.length === 0);
    const faults = this.all
      .filter(({ app }) => isCurrent(app))
      .flatMap((model) => model.faults.map((fault) => `${settingsPath(model.label)}.${fault}`));
    for (const label of this.unmatchedLabels) {
      const [appName] = splitLabel(label);
      if (!isCurrent(appName === undefined ? undefined : appNamed(apps, appName))) continue;
      // A label close to a real model's is probably a typo that would silently disable its settings, so it is an error.
      // Any other label may be meant for another database, so it only gets a warning.
      const unconfigured = this.all.filter(({ settings }) => Object.keys(settings).length === 0);
      const hint = suggestLabel(label, unconfigured);
      const asView = this.describeView(label);
      if (hint) faults.push(`${settingsPath(label)}: ${asView ?? 'there is no such model'}.${hint}`);
      else if (asView) log.warn(`${source}: ${settingsPath(label)} has no effect, since ${asView}.`);
      else if (this.all.length > 0) log.warn(`${source}: ${settingsPath(label)} matches no table in this database.`);
    }
    if (faults.length > 0) throw settingsError(source, faults);
    return this;
  }
}
