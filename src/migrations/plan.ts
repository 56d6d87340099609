import type { Session } from '../backends/session.js';
import { findApp, type App } from '../config/apps.js';
import { SeedError } from '../errors/seed-error.js';
import { count, suggest } from '../errors/wording.js';
import type { Context } from '../models/context.js';
import { historyOf, KnexHistory, type Applied, type History } from './history.js';
import { migrationsOf, withoutExtension, type MigrationFile } from './files.js';

export const ZERO = 'zero';

export interface Step {
  file: MigrationFile;
  direction: 'up' | 'down';
}

/** One app's migrations: those in its folders, beside those that the database has had. */
export interface AppState {
  app: App;
  files: MigrationFile[];
  /** Names to positions. */
  applied: Map<string, number>;
}

export const pendingOf = ({ files, applied }: AppState): MigrationFile[] =>
  files.filter(({ name }) => !applied.has(name));

export const missingOf = ({ files, applied }: AppState): string[] =>
  [...applied.keys()].filter((name) => !files.some((file) => file.name === name));

/** Pending migrations that sort before an applied one. */
export function outOfOrder({ files, applied }: AppState): MigrationFile[] {
  const last = files.findLastIndex(({ name }) => applied.has(name));
  return files.filter(({ name }, i) => i < last && !applied.has(name));
}

function findTarget({ app, files }: AppState, target: string): MigrationFile {
  const name = withoutExtension(target);
  const exact = files.filter((file) => file.name === name);
  const [only, ...others] = exact.length > 0 ? exact : files.filter((file) => file.name.startsWith(name));
  if (only && others.length === 0) return only;
  if (only) throw new SeedError(`"${target}" could be ${[only, ...others].map((file) => file.name).join(' or ')}.`);
  throw new SeedError(
    `The app ${app.name} has no migration "${target}".${suggest(name, [ZERO, ...files.map((file) => file.name)])}`,
  );
}

/** Where every app's migrations stand, and the steps from there to a goal. */
export class MigrationState {
  private constructor(
    readonly history: History,
    readonly apps: AppState[],
    /** The history as it was read. */
    readonly recorded: Applied[],
  ) {}

  static async read(context: Context, session: Session): Promise<MigrationState> {
    const history = historyOf(context);
    const applied = await history.read(session);
    const apps: AppState[] = [];
    for (const app of context.config.apps) {
      const own = applied.filter((entry) => entry.app.toLowerCase() === app.name.toLowerCase());
      apps.push({
        app,
        files: await migrationsOf(context.config, app),
        applied: new Map(own.map((m) => [m.name, m.position])),
      });
    }
    return new MigrationState(history, apps, applied);
  }

  /** Apps that are not at their last migration, or would not be after `steps`. */
  behind(steps: Step[] = []): App[] {
    const isApplied = ({ applied }: AppState, file: MigrationFile): boolean =>
      (steps.findLast((step) => step.file === file)?.direction ?? (applied.has(file.name) ? 'up' : 'down')) === 'up';
    return this.apps.filter((state) => !state.files.every((file) => isApplied(state, file))).map(({ app }) => app);
  }

  /** Whether a migration that is later than all of its app's files has been applied, as a later release would have it. */
  get isAhead(): boolean {
    return this.apps.some((state) => missingOf(state).some((name) => state.files.every((file) => file.name < name)));
  }

  of(app: App): AppState {
    return this.apps.find((state) => state.app === app) as AppState;
  }

  done({ file, direction }: Step): void {
    const positions = this.apps.flatMap(({ applied }) => [...applied.values()]);
    const { applied } = this.of(file.app);
    if (direction === 'up') applied.set(file.name, positions.reduce((a, b) => Math.max(a, b), 0) + 1);
    else applied.delete(file.name);
  }

  warn({ log }: Context): void {
    for (const state of this.apps) {
      for (const name of missingOf(state)) {
        log.warn(`${state.app.name}.${name} has been applied, but its file is gone.`);
      }
      for (const { shown } of outOfOrder(state)) {
        log.warn(`${shown} is new, but sorts before a migration that has been applied, so it runs out of order.`);
      }
    }
  }

  /** Refuses to run again what knex's history shows was run before the project had a list of apps. */
  async checkNotMoved(context: Context, session: Session): Promise<void> {
    if (context.config.singleApp || this.apps.some(({ applied }) => applied.size > 0)) return;
    const before = new Set((await new KnexHistory(context).read(session)).map(({ name }) => name));
    const moved = this.apps.flatMap(({ files }) => files).filter(({ name }) => before.has(name));
    if (!moved[0]) return;
    throw new SeedError(
      `knex's own history has ${count(moved.length, 'migration')} of these apps, such as ${moved[0].shown}. ` +
        'If the database is up to date, record them with: seed migrate --fake',
    );
  }

  /** Pending migrations of these apps and of all that they depend on. */
  forwards(apps: App[]): Step[] {
    const needed = this.apps.filter(({ app }) =>
      apps.some((other) => other === app || other.dependsOn.includes(app.name)),
    );
    return needed.flatMap(pendingOf).map((file) => ({ file, direction: 'up' }));
  }

  /**
   * Reverts all of these apps' migrations but `kept`. Apps that depend on them lose what they applied since then,
   * which may rest on what is being reverted.
   */
  backwards(apps: App[], kept: MigrationFile[] = []): Step[] {
    const last = kept.at(-1)?.name ?? '';
    const appliedOf = (state: AppState): { state: AppState; name: string; position: number }[] =>
      [...state.applied].map(([name, position]) => ({ state, name, position }));
    const own = apps
      .flatMap((app) => appliedOf(this.of(app)))
      .filter(
        ({ state, name }) =>
          !kept.some((file) => file.name === name) && (name > last || !missingOf(state).includes(name)),
      );
    if (own.length === 0) return [];
    const since = kept.length > 0 ? Math.min(...own.map(({ position }) => position)) : 0;
    const dependents = this.apps.filter(
      ({ app }) => !apps.includes(app) && apps.some(({ name }) => app.dependsOn.includes(name)),
    );
    const reverted = [...own, ...dependents.flatMap(appliedOf).filter(({ position }) => position > since)];
    return reverted
      .sort((a, b) => b.position - a.position)
      .map(({ state, name }) => {
        const file = state.files.find((other) => other.name === name);
        if (file) return { file, direction: 'down' };
        throw new SeedError(
          `${state.app.name}.${name} cannot be reverted, because its file is gone. Nothing was reverted.`,
        );
      });
  }

  plan({ app: name, target }: { app?: string; target?: string }): Step[] {
    const all = this.apps.map(({ app }) => app);
    if (name === undefined) return this.forwards(all);
    const app = findApp(all, name);
    if (target === undefined) return this.forwards([app]);
    const { files } = this.of(app);
    const kept = target === ZERO ? [] : files.slice(0, files.indexOf(findTarget(this.of(app), target)) + 1);
    const ups = this.forwards([app]).filter(({ file }) => file.app !== app || kept.includes(file));
    return [...this.backwards([app], kept), ...(ups.some(({ file }) => file.app === app) ? ups : [])];
  }
}
