import type { App } from '../config/apps.js';
import { FixtureFinder } from '../formats/find.js';
import { GoneObjects } from '../hooks/gone.js';
import { projectHooks, type Hook } from '../hooks/hook.js';
import { matchHooks, matchInOrder } from '../hooks/match.js';
import { describeObject } from '../hooks/objects.js';
import type { HookMode } from '../hooks/parse.js';
import { lastRunOf, stateOf } from '../hooks/plan.js';
import { describeMismatch, isElsewhere, protectedEnvironment } from '../install/environment.js';
import { announceRelease, findLaterRelease } from '../install/later-release.js';
import { withSnapshot, type State } from '../install/state.js';
import { findMigrations } from '../migrations/files.js';
import type { AppMigrations } from '../migrations/plan.js';
import type { Context } from '../models/context.js';
import { namedModels, readAllModels } from '../run/run.js';

interface MigrationStatus {
  name: string;
  /** `missing` has been applied but has no file. `out-of-order` is pending, and sorts before an applied one. */
  state: 'applied' | 'pending' | 'out-of-order' | 'missing';
}

interface HookStatus {
  file: string;
  mode: HookMode;
  /**
   * `edited` is a `once` hook that has changed since it ran. `gone` has lost something that it made. `unmatched` has no
   * model. `skipped` is an old replica's.
   */
  state: 'done' | 'pending' | 'changed' | 'edited' | 'gone' | 'always' | 'unmatched' | 'skipped';
  /** In the state `gone`, what is, such as `view blog_published`. */
  gone?: string[];
}

export interface FixtureStatus {
  file: string;
  /** Every migrate loads it. */
  initial: boolean;
}

export interface AppStatus {
  name: string;
  /** The database has had a later release, so migrate skips this app. */
  ahead: boolean;
  migrations: MigrationStatus[];
  hooks: HookStatus[];
  fixtures: FixtureStatus[];
}

export interface EnvironmentStatus {
  /** The one that this run is in. */
  name: string | null;
  /** The one that the database is in. If it is another, a migrate needs `switchEnv`. */
  remembered: string | null;
  protected: boolean;
}

export interface StatusReport {
  /** The database's name and place. */
  database: string;
  /** Only with `environments`, or where the database remembers one. */
  environment?: EnvironmentStatus;
  /** Only with a `migrator`, as in the report of a migrate. */
  migrator?: { pending: boolean };
  apps: AppStatus[];
  /** Only if there are any: the hooks that have run and whose files are gone. What they made has not been undone. */
  deletedHooks?: string[];
  /** Those in `fixtureDirs`. */
  fixtures: FixtureStatus[];
}

export async function status(context: Context): Promise<StatusReport> {
  const files = await findMigrations(context);
  return withSnapshot(context, files, async (state) => {
    const fixturesOf = fixtureLister(state);
    const environment = environmentStatus(state);
    if (isElsewhere(state)) state.log.warn(describeMismatch(state));
    const later = findLaterRelease(state);
    announceRelease(state, later);
    if (state.question && !later) state.log.warn(state.question.message);
    const ahead = later?.apps ?? [];
    const hooks = await hookStatuses(state, ahead);
    const apps = state.migrations.state.apps.map((migrations) => ({
      name: migrations.app.name,
      ahead: ahead.includes(migrations.app),
      migrations: migrationStatuses(migrations),
      hooks: hooks.filter(({ app }) => app === migrations.app).map(({ status: hookStatus }) => hookStatus),
      fixtures: fixturesOf(migrations.app),
    }));
    const { migrator } = state.migrations;
    // A later release has hooks that these files never had.
    const deletedHooks = later ? [] : findDeletedHooks(state);
    return {
      database: context.database.description,
      ...(environment && { environment }),
      ...(migrator && { migrator }),
      apps,
      ...(deletedHooks.length > 0 && { deletedHooks }),
      fixtures: fixturesOf(undefined),
    };
  });
}

function environmentStatus(state: State): EnvironmentStatus | undefined {
  const { config, records } = state;
  const hasSetting = config.settings.environments !== undefined;
  if (!hasSetting && !records.environment) return undefined;
  return {
    name: hasSetting ? (config.env ?? null) : null,
    remembered: records.environment?.name ?? null,
    protected: protectedEnvironment(state) !== undefined,
  };
}

function migrationStatuses({ files, applied, missing, outOfOrder }: AppMigrations): MigrationStatus[] {
  const withFile = files.map((file): MigrationStatus => {
    const { name } = file;
    if (applied.has(name)) return { name, state: 'applied' };
    return { name, state: outOfOrder.includes(file) ? 'out-of-order' : 'pending' };
  });
  return [...withFile, ...missing.map((name): MigrationStatus => ({ name, state: 'missing' }))];
}

async function hookStatuses(state: State, ahead: App[]): Promise<{ app: App; status: HookStatus }[]> {
  const hooks = projectHooks(state);
  if (hooks.length === 0) return [];
  const models = await state.read((session) => readAllModels(state, session));
  const { matched, unmatched } = matchInOrder(hooks, models);
  const behind = state.migrations.migrator?.pending ? state.config.apps : state.migrations.state.behind();
  const states = new Map<Hook, HookStatus['state']>();
  const gone = new GoneObjects(state, hooks, ({ app, mode }) => mode !== 'always' && !ahead.includes(app));
  const losses = new Map<Hook, string[]>();
  for (const match of matched) {
    const hookState = stateOf(match.hook, lastRunOf(state.records.hooks, match, matched));
    states.set(match.hook, hookState === 'new' ? 'pending' : hookState);
    const objects = hookState === 'done' ? await gone.of(match.hook) : [];
    if (objects.length === 0) continue;
    states.set(match.hook, 'gone');
    losses.set(match.hook, objects.map(describeObject));
  }
  // A pending migration may yet make the table of a hook that has none.
  for (const hook of unmatched) states.set(hook, behind.includes(hook.app) ? 'pending' : 'unmatched');
  for (const hook of hooks.filter(({ app }) => ahead.includes(app))) states.set(hook, 'skipped');
  return [...states].map(([hook, hookState]) => ({
    app: hook.app,
    status: {
      file: hook.shown,
      mode: hook.mode,
      state: hookState,
      ...(losses.has(hook) && { gone: losses.get(hook) }),
    },
  }));
}

function findDeletedHooks(state: State): string[] {
  const { hooks: records, missingTables } = state.records;
  const { matched, unmatched } = matchHooks(projectHooks(state), namedModels(state));
  const claimed = matched.map((match) => lastRunOf(records, match, matched));
  const unclaimed = records.filter((record) => !claimed.includes(record) && !missingTables.has(record.table_name));
  // A file may have been renamed for a table that a pending migration renames.
  const deleted = unclaimed.filter(
    ({ file, checksum }) => !unmatched.some((hook) => hook.shown === file || hook.checksum === checksum),
  );
  return deleted.map(({ file }) => file).sort();
}

/** A function that lists an app's fixtures, or with no app, those in `fixtureDirs`. */
function fixtureLister({ config }: Context): (app: App | undefined) => FixtureStatus[] {
  const finder = new FixtureFinder(config);
  const files = finder.listed();
  const initialPaths = finder.initialData().map(({ path }) => path);
  return (app) =>
    files
      .filter((file) => file.app === app)
      .map(({ shown, path }) => ({ file: shown, initial: initialPaths.includes(path) }));
}
