import { hookStore, readMeta } from '../ledger/ledger.js';
import type { Context, Workspace } from '../models/context.js';
import { Models } from '../models/models.js';
import type { Hook } from '../hooks/hook.js';
import { entryFor, matchHooks, rescoped, stateOf, type HookState, type Matched } from '../hooks/match.js';
import { projectHooks } from '../hooks/run.js';
import { describeInterruption, interruptedStep } from '../run/interruption.js';
import { MigrationState } from '../migrations/plan.js';

/** Where a database stands, as far as reading can tell. */
export interface Survey extends Workspace {
  state: MigrationState;
  hooks: (Matched & { state: HookState })[];
  /** Hooks whose table is not there. */
  unmatched: Hook[];
}

/** Runs `work` in one snapshot. It takes no lock, and makes neither a ledger nor a database. */
export function withSurvey<Result>(
  context: Context,
  work: (survey: Survey) => Promise<Result> | Result,
): Promise<Result> {
  const { config, log } = context;
  return context.database.reading((database) =>
    database.session((session) =>
      session.transaction('read', async () => {
        const own = { ...context, database };
        const meta = await readMeta(session);
        const note = interruptedStep(meta);
        if (note) log.warn(`${describeInterruption(own, note)} Ignore this if that run is still going.`);
        const [state, models] = [await MigrationState.read(own, session), await Models.read(session, config)];
        const { matched, unmatched } = matchHooks(projectHooks(own), models);
        const entries = rescoped(meta ? await hookStore.all(session) : [], matched);
        const hooks = matched.map((pair) => ({ ...pair, state: stateOf(pair.hook, entryFor(entries, pair)) }));
        return work({ ...own, session, models, state, hooks, unmatched });
      }),
    ),
  );
}
