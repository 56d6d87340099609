// Puts the stamp around a load: before it to skip it, and after it for the next run.
import type { Session } from '../../backends/session.js';
import type { Log } from '../../errors/log.js';
import type { LoadReport } from '../../load/report.js';
import type { Models } from '../../models/models.js';
import type { Run, View } from '../../run/run.js';
import { Footprint } from './footprint.js';
import { StampCheck, type TracedLoad } from './stamp.js';

/** Gives the footprint to fill, anew each time that a load starts. */
export type OpenFootprint = () => Footprint;

export interface StampedSteps {
  readModels(): Promise<Models>;
  install(models: Models, openFootprint?: OpenFootprint): Promise<LoadReport>;
  /** Writes nothing, and says all that it has to say to `log`. */
  plan(models: Models, log: Log, openFootprint?: OpenFootprint): Promise<LoadReport>;
}

async function traced(load: (openFootprint: OpenFootprint) => Promise<LoadReport>): Promise<TracedLoad> {
  let footprint = new Footprint();
  const report = await load(() => {
    footprint = new Footprint();
    return footprint;
  });
  return { report, footprint };
}

async function repeatIfStamped(view: View, check: StampCheck): Promise<LoadReport | undefined> {
  const result = await check.result();
  for (const warning of result?.warnings ?? []) view.log.warn(warning);
  return result?.report;
}

/** The report of an earlier load, if its stamp shows that nothing has changed since. */
export async function stampedReport(view: View, session: Session): Promise<LoadReport | undefined> {
  return repeatIfStamped(view, await StampCheck.read(view, session));
}

export async function installUnlessStamped(run: Run, session: Session, steps: StampedSteps): Promise<LoadReport> {
  const check = await StampCheck.read(run, session);
  const stamped = await repeatIfStamped(run, check);
  if (stamped) return stamped;

  const warningsBefore = run.log.warnings.length;
  const models = await steps.readModels();
  const load = await traced((openFootprint) => steps.install(models, openFootprint));
  await check.renew(run, {
    ...load,
    models,
    warnings: run.log.warnings.slice(warningsBefore),
    replan: (log) => traced((openFootprint) => steps.plan(models, log, openFootprint)),
  });
  return load.report;
}
