import type { App } from '../config/apps.js';
import type { Run } from '../run/run.js';
import type { Handlers } from '../signals/handlers.js';
import { emitPreMigrate } from '../signals/step.js';
import { startCheckedRun } from './checks.js';
import { emitForSkipped, withoutApps } from './replica-handlers.js';
import type { LockedState } from './state.js';

/** Starts the run and emits `preMigrate`. A `migrator` runs here too, since it must come before the ledger. */
export async function startInstall(state: LockedState, handlers: Handlers, ahead: App[] = []): Promise<Run> {
  const { migrator } = state.config.settings;
  if (migrator) {
    const { runMigratorStep } = await import('./migrator-step.js');
    return runMigratorStep(state, migrator, handlers);
  }
  const run = await startCheckedRun(state);
  await emitForSkipped(run, handlers, 'preMigrate', ahead);
  await emitPreMigrate(withoutApps(run, ahead), handlers);
  return run;
}
