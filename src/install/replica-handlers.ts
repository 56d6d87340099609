// An old replica's handlers still run, also those of the apps that it skips.
import type { App } from '../config/apps.js';
import type { Signals } from '../config/signals.js';
import { SeedError } from '../errors/seed-error.js';
import type { Context } from '../models/context.js';
import { namedModels, type Run } from '../run/run.js';
import type { Handlers } from '../signals/handlers.js';

/**
 * Emits a signal for apps that have had a later release. Their new tables are left for that release's handlers to hear
 * of. A handler that no longer fits the schema must not keep the replica from starting, so its failure is a warning.
 */
export async function emitForSkipped(
  context: Context,
  handlers: Handlers,
  signal: keyof Signals,
  apps: App[],
): Promise<void> {
  for (const app of apps) {
    try {
      await handlers.emit(context, signal, app, signal === 'postMigrate' ? { createdModels: [] } : {});
    } catch (error) {
      context.database.throwIfStopped();
      if (!(error instanceof SeedError)) throw error;
      context.log.warn(`${error.message}\nThe run goes on, since ${app.name} has had a later release.`);
    }
  }
}

/** The run as the signals of the other apps see it. */
export function withoutApps(run: Run, skipped: App[]): Run {
  if (skipped.length === 0) return run;
  const models = namedModels(run);
  const apps = run.config.apps.filter((app) => !skipped.includes(app));
  const tables = run.tables.filter(({ name }) => !skipped.some((app) => app === models.ofTable(name)?.app));
  return { ...run, config: { ...run.config, apps }, tables };
}
