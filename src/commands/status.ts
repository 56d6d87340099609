import type { App } from '../config/apps.js';
import { FixtureFinder } from '../formats/find.js';
import type { Context } from '../models/context.js';
import type { HookMode } from '../hooks/hook.js';
import { missingOf, outOfOrder } from '../migrations/plan.js';
import { withSurvey } from './survey.js';

export interface FixtureStatus {
  file: string;
  /** Every migrate loads it. */
  initial: boolean;
}

export interface AppStatus {
  name: string;
  /** `missing` has been applied but has no file. `out-of-order` is pending, and sorts before an applied one. */
  migrations: { name: string; state: 'applied' | 'pending' | 'out-of-order' | 'missing' }[];
  /** `edited` is a `once` hook that has changed since it ran. `unmatched` has no model. */
  hooks: { file: string; mode: HookMode; state: 'done' | 'pending' | 'changed' | 'edited' | 'always' | 'unmatched' }[];
  fixtures: FixtureStatus[];
}

export interface StatusReport {
  /** The database's name and place. */
  database: string;
  apps: AppStatus[];
  /** Those in `fixtureDirs`. */
  fixtures: FixtureStatus[];
}

export function status(context: Context): Promise<StatusReport> {
  const finder = new FixtureFinder(context.config);
  const [all, initial] = [finder.all(), finder.initialData().map(({ path }) => path)];
  const fixturesOf = (app?: App): FixtureStatus[] =>
    all.filter((file) => file.app === app).map(({ shown, path }) => ({ file: shown, initial: initial.includes(path) }));
  return withSurvey(context, ({ state, hooks, unmatched }) => {
    const apps = state.apps.map((own): AppStatus => {
      const { app, files, applied } = own;
      const [early, isBehind] = [outOfOrder(own), state.behind().includes(app)];
      const known = hooks.map(({ hook, state: how }) => ({ hook, state: how === 'new' ? ('pending' as const) : how }));
      const unknown = unmatched.map((hook) => ({
        hook,
        state: isBehind ? ('pending' as const) : ('unmatched' as const),
      }));
      return {
        name: app.name,
        migrations: [
          ...files.map((file) => ({
            name: file.name,
            state: applied.has(file.name)
              ? ('applied' as const)
              : early.includes(file)
                ? ('out-of-order' as const)
                : ('pending' as const),
          })),
          ...missingOf(own).map((name) => ({ name, state: 'missing' as const })),
        ],
        hooks: [...known, ...unknown]
          .filter(({ hook }) => hook.app === app)
          .map(({ hook, state: how }) => ({ file: hook.shown, mode: hook.mode, state: how })),
        fixtures: fixturesOf(app),
      };
    });
    return { database: context.database.description, apps, fixtures: fixturesOf() };
  });
}
