import type { App } from '../config/apps.js';
import type { HookRun } from '../hooks/plan.js';
import { changesRows, type LoadReport } from '../load/report.js';
import type { Step } from '../migrations/plan.js';

export interface MigrationStep {
  app: string;
  name: string;
  direction: 'up' | 'down';
}

/** What a migrate did, or with `dryRun`, would do. */
export interface MigrateReport {
  migrations: MigrationStep[];
  /** Only with a `migrator`. It is pending if its files have changed since it last ran here, or a table has gone. */
  migrator?: { pending: boolean };
  hooks: HookRun[];
  initialData: LoadReport;
  /** The labels that handlers were given. A dry run leaves this empty. */
  createdModels: string[];
  /** Apps whose hooks and initial data were passed over, since they are not at their last migration, or are beyond it. */
  skippedApps: string[];
  /** Those of `skippedApps` of which the database has had a later release, so that this run is an old replica's. */
  aheadApps: string[];
  /** How many rows of `initialData` are conflicts or were held back. They don't count against `upToDate`. */
  conflicts: number;
  /** What a dry run cannot tell until pending migrations or hooks have run. */
  unknown: string[];
  /** No migration, hook or row was out of date. `always` hooks and handlers don't count. */
  upToDate: boolean;
}

/** What the four steps gave. */
export interface Results extends Pick<
  MigrateReport,
  'migrator' | 'hooks' | 'initialData' | 'createdModels' | 'unknown'
> {
  steps: Step[];
  skipped: App[];
  ahead: App[];
}

/** Whether a migration or a hook was out of date. */
export function changesSchema({ steps, migrator, hooks }: Pick<Results, 'steps' | 'migrator' | 'hooks'>): boolean {
  return steps.length > 0 || migrator?.pending === true || hooks.some(({ reason }) => reason !== 'always');
}

export function reportOf(results: Results): MigrateReport {
  const { steps, migrator, skipped, ahead, hooks, initialData, createdModels, unknown } = results;
  return {
    migrations: steps.map(({ file, direction }) => ({ app: file.app.name, name: file.name, direction })),
    ...(migrator && { migrator }),
    hooks,
    initialData,
    createdModels,
    skippedApps: skipped.map(({ name }) => name),
    aheadApps: ahead.map(({ name }) => name),
    conflicts: initialData.rows.filter(({ action }) => action === 'conflict').length,
    unknown,
    upToDate: !changesSchema(results) && !changesRows(initialData),
  };
}
