import type { Row } from '../backends/schema.js';
import type { Filter } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import type { Model } from '../models/model.js';
import { showRaw } from '../values/show.js';
import type { RowGraph } from './graph.js';
import type { RowNode } from './row-node.js';
import type { RowSelection } from './source.js';

const KEYS_PER_QUERY = 500;

/** Adds the model's rows to the graph, all or some, and gives their nodes. */
export async function selectRows(graph: RowGraph, model: Model, selection?: RowSelection): Promise<RowNode[]> {
  const batches: Row[][] = [];
  for await (const rows of graph.source.scan(model, selection)) batches.push(rows);
  return graph.add(model, batches.flat());
}

/** `condition` ends the sentence "No row of blog.post …". */
export function noMatchError(graph: RowGraph, model: Model, condition: string): SeedError {
  const hint = graph.source.scopeOf(model) ? ' Its scope hides some rows, which --all shows.' : '';
  return new SeedError(`No row of ${model.label} ${condition}.${hint}`, { code: 'SEED_DUMP' });
}

/** Two spellings of a key may find one row, so only a query for each key can tell which has none. */
async function assertEachKeyExists(graph: RowGraph, model: Model, pks: unknown[]): Promise<void> {
  for (const pk of pks) {
    const nodes = await selectRows(graph, model, { filters: [{ pk }] });
    if (nodes.length > 0) continue;
    throw noMatchError(graph, model, `has the pk ${typeof pk === 'string' ? pk : showRaw(pk)}`);
  }
}

/** Adds the rows with these primary keys to the graph. Unless `filters` narrow them down, each key must have a row. */
export async function selectByKeys(
  graph: RowGraph,
  model: Model,
  pks: unknown[],
  filters: Filter[] = [],
): Promise<RowNode[]> {
  const selected: RowNode[][] = [];
  for (let start = 0; start < pks.length; start += KEYS_PER_QUERY) {
    const batch = pks.slice(start, start + KEYS_PER_QUERY);
    const distinct = [...new Map(batch.map((pk) => [showRaw(pk), pk])).values()];
    const nodes = await selectRows(graph, model, { filters: [{ pk__in: distinct }, ...filters] });
    if (nodes.length < distinct.length && filters.length === 0) await assertEachKeyExists(graph, model, distinct);
    selected.push(nodes);
  }
  return selected.flat();
}
