import type { LoadReport } from '../../load/report.js';
import { tableReaderOf } from '../../load/table-reader.js';
import { namedModels, type Run } from '../../run/run.js';
import type { EffectLog } from '../../tables/effect-log.js';
import { Baseline } from '../baseline.js';
import { configuredPolicies, configuredPolicy } from '../settings.js';
import { Adopter, NO_RENAMING, type Authorship } from './adopt.js';
import { StepAuthorship } from './step-authorship.js';
import { mayReach, readStep } from './step-facts.js';
import { takeSurvey } from './survey.js';

/**
 * Under `overwrite`, the load and a `postMigrate` handler that changes its rows would undo each other's work at every
 * run. So the handler's write is remembered as a trigger's is. The load has just given those rows the fixtures' values,
 * so no earlier survey is needed.
 */
export async function adoptHandlerWrites(run: Run, log: EffectLog, loaded: LoadReport): Promise<void> {
  const named = namedModels(run);
  const tableNames = loaded.models
    .filter(({ added, changed, unchanged }) => added + changed + unchanged > 0)
    .flatMap(({ model }) => named.find(model) ?? [])
    .filter((model) => configuredPolicy(run.config, model) === 'overwrite' || model.settings.fieldPolicies)
    .map(({ table }) => table.name);
  if (tableNames.length === 0) return;

  await run.ledger.commit(async (session) => {
    const { models, facts } = await readStep(run, session, { log, tableNames });
    const reached = models.filter((model) => mayReach(facts, model));
    const ledger = run.ledger.installedRows();
    using baseline = new Baseline();
    await baseline.readSome(ledger, reached);
    for (const bases of baseline.tables) {
      const { model } = bases;
      const after = await takeSurvey(tableReaderOf(run, session), bases, { isThorough: false });
      const before = { ...after, departures: new Map(), missing: after.missing };
      const table = { model, renaming: NO_RENAMING, peoplesSources: [], hasMovedPeoplesRows: false };
      const step = new StepAuthorship(facts, table, 'database');
      const { ofField } = configuredPolicies(run.config, model);
      const authorship: Authorship = {
        by: step.by,
        mayDelete: false,
        wroteColumn: (column, value, field) =>
          ofField(column) === 'overwrite' && !field.isUngiven && step.wroteColumn(column, value, field),
        wroteLinks: (list, field) => ofField(list) === 'overwrite' && !field.isUngiven && step.wroteLinks(list, field),
      };
      new Adopter(bases, { before, after, renaming: NO_RENAMING, authorship }).adoptChanges();
    }
    await baseline.save(ledger, session);
  });
}
