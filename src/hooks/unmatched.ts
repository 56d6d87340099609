import type { SchemaObject } from '../backends/catalog.js';
import { SeedError } from '../errors/seed-error.js';
import type { Models } from '../models/models.js';
import type { View } from '../run/run.js';
import type { Hook } from './hook.js';
import { describeUnmatched, viewNamesOf } from './match.js';
import { netEffectOf } from './objects.js';

/** A file that is never run need not be SQL that can be read. */
function madeBy({ database }: View, hook: Hook): SchemaObject[] {
  try {
    return netEffectOf(hook.parsed.up, database.backend).made;
  } catch (error) {
    if (error instanceof SeedError) return [];
    throw error;
  }
}

/** Says why each of these hooks has no model. A file may be named for a view that exists, or for one that it would make. */
export async function explainUnmatched(view: View, hooks: Hook[], models: Models): Promise<string[]> {
  if (hooks.length === 0) return [];
  const wanted = hooks.flatMap(viewNamesOf).map((name): SchemaObject => ({ kind: 'view', name }));
  const listed = await view.read(({ catalog }) => catalog.listObjects(wanted));
  const objects = [...listed, ...hooks.flatMap((hook) => madeBy(view, hook))];
  const views = objects.filter(({ kind }) => kind === 'view').map(({ name }) => name);
  return hooks.map((hook) => describeUnmatched(hook, models, views));
}
