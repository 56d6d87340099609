import { FixtureFinder } from '../formats/find.js';
import { modelLabelsIn } from '../formats/labels.js';
import { projectHooks } from '../hooks/hook.js';
import { modelOfHook } from '../hooks/match.js';
import type { Context } from '../models/context.js';
import type { Models } from '../models/models.js';
import type { EvidenceContext } from '../tables/context.js';
import type { Seeding } from '../tables/evidence.js';

/** Lets the code that tells tables apart ask which of them the project's files give a hook or initial data. */
export function evidenceContext(context: Context): EvidenceContext {
  const { config, database, log } = context;
  let labels: Promise<string[] | undefined> | undefined;

  async function readWanted(models: Models): Promise<Map<string, Seeding>> {
    labels ??= modelLabelsIn(config, new FixtureFinder(config).initialData(), { maxBytes: Infinity });
    const withHook = new Set(projectHooks(context).map((hook) => modelOfHook(hook, models)));
    // Fixtures that cannot be read will stop the run before they give anything to any table.
    const withRows = new Set((await labels)?.map((label) => models.only(label)));
    return new Map(
      models.all.map((model) => [model.table.name, { hook: withHook.has(model), rows: withRows.has(model) }]),
    );
  }
  return { config, database, log, readWanted };
}
