import type { App } from '../config/apps.js';
import { FixtureFinder } from '../formats/find.js';
import type { Context } from '../models/context.js';
import { noMatch, waitsFor } from '../hooks/match.js';
import { editedWarning, type HookRun } from '../hooks/run.js';
import { hooksToUndo } from '../hooks/undo.js';
import { hasInitialData, loadInitialData, NO_ROWS } from '../initial-data/step.js';
import { announceSkipped, reportOf, type MigrateOptions, type MigrateReport } from './migrate.js';
import { withSurvey, type Survey } from './survey.js';

/** `moving` are the apps whose migrations would run first, and `behind` those that would then still not be at their last. */
function hooksDue({ hooks, unmatched, models, log }: Survey, moving: App[], behind: App[]): HookRun[] {
  const due = hooks.flatMap(({ hook, model, state }): HookRun[] => {
    if (state === 'edited') log.warn(editedWarning(hook));
    const runs = state !== 'done' && state !== 'edited' && !waitsFor(hook, models, behind);
    return runs ? [{ file: hook.shown, model: model.label, reason: state }] : [];
  });
  for (const hook of unmatched.filter(({ app }) => !behind.includes(app))) {
    if (!moving.includes(hook.app)) log.warn(noMatch(hook, models));
    else if (hook.parsed.up.length > 0) {
      due.push({ file: hook.shown, model: `${hook.app.name}.${hook.name}`, reason: 'new' });
    }
  }
  return due;
}

/** What `migrate` would do. It runs no migration, hook or handler, and its transaction cannot write. */
export function dryRun(context: Context, options: MigrateOptions): Promise<MigrateReport> {
  return withSurvey(context, async (survey) => {
    const { state, session, models, config, log } = survey;
    if (!options.fake) await state.checkNotMoved(survey, session);
    state.warn(survey);
    const steps = state.plan(options);
    const behind = state.behind(steps);
    const moving = config.apps.filter((app) => steps.some(({ file }) => file.app === app) && !behind.includes(app));
    announceSkipped(survey, behind);
    const due = hooksDue(survey, moving, behind);
    if (options.fake) return reportOf(steps, behind, { hooks: options.target === undefined ? due : [] });
    const undone = (await hooksToUndo(survey, state, steps)).map(({ file, model, reason }) => ({
      file,
      model,
      reason,
    }));
    const hooks = [...undone, ...due];

    const hasFixtures = new FixtureFinder(config).initialData().length > 0;
    const unknown = (hasFixtures ? moving : []).map(
      ({ name }) => `The rows of ${name} cannot be compared until its pending migrations have run.`,
    );
    // What is pending may yet make the rows or columns that a record lacks.
    const onFault = (message: string): void =>
      void unknown.push(`Unless a pending migration or hook mends it: ${message}`);
    const isPending = steps.length > 0 || hooks.some(({ reason }) => reason !== 'always');
    models.check(log, [...behind, ...moving]);
    const initialData = hasInitialData(survey)
      ? await loadInitialData(survey, {
          behind,
          moving,
          isAhead: state.isAhead,
          dryRun: true,
          force: options.force,
          onFault: isPending ? onFault : undefined,
        })
      : NO_ROWS;
    return reportOf(steps, behind, { hooks, initialData, unknown });
  });
}
