import { groupBy } from '../collections/group-by.js';
import type { CustomDump, SerializedRecord, SortKey } from '../config/types.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { FixtureRecord } from '../formats/record.js';
import type { Model } from '../models/model.js';
import { toPlain } from '../values/write.js';
import type { RowGraph } from './graph.js';
import { selectByKeys } from './select.js';
import type { SerializedNode } from './serialize-nodes.js';

type DependentFunction = Exclude<NonNullable<CustomDump['dependents']>[number], string>;

/** The record as a recipe's functions get it. */
function toPlainRecord({ model, pk, fields }: FixtureRecord): SerializedRecord {
  return {
    model,
    pk: pk === undefined ? undefined : toPlain(pk),
    fields: toPlain(fields) as SerializedRecord['fields'],
  };
}

/** Runs the user's code. `description` names it in an error. */
async function callRecipe<Result>(description: string, call: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    throw new SeedError(`${description} failed: ${messageOf(error)}`, { code: 'SEED_DUMP', cause: error });
  }
}

/** Adds the rows that a function among a recipe's `dependents` names for each of the primary records. */
export async function addFunctionDependents(
  graph: RowGraph,
  primaries: SerializedNode[],
  dependent: DependentFunction,
  recipeName: string,
): Promise<void> {
  const description = `A dependent of customDumps.${recipeName}`;
  const wanted: { model: string; pk: unknown }[] = [];
  for (const { record } of primaries) {
    const result = await callRecipe(description, () => dependent(toPlainRecord(record)));
    if (result != null) wanted.push(...[result].flat());
  }
  if (wanted.some(({ model, pk }) => typeof model !== 'string' || pk === undefined)) {
    throw new SeedError(`${description} must return { model, pk }, or a list of those.`, { code: 'SEED_DUMP' });
  }
  // A function that passes on a NULL reference names no row.
  const existing = wanted.filter(({ pk }) => pk !== null);
  for (const [label, rows] of groupBy(existing, ({ model }) => model)) {
    const pks = rows.map(({ pk }) => pk);
    await selectByKeys(graph, graph.source.workspace.models.get(label), pks);
  }
}

/** Orders what `orderCond` functions return: lists item by item, null first, and other values as `<` does. */
export function compareSortKeys(a: unknown, b: unknown): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    const firstDifference = a.map((item, i) => compareSortKeys(item, b[i])).find((order) => order !== 0);
    return firstDifference ?? a.length - b.length;
  }
  if (a == null) return b == null ? 0 : -1;
  if (b == null) return 1;
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

/** Sorts one model's records among the places that they hold. The other records stay where they are. */
export async function sortModelRecords(
  items: SerializedNode[],
  model: Model,
  sortKey: SortKey,
): Promise<SerializedNode[]> {
  const isOfModel = ({ node }: SerializedNode): boolean => node.model === model;
  const keyed = await callRecipe(`The sort key of ${model.label}`, () =>
    items.filter(isOfModel).map((item) => ({ item, key: sortKey(toPlainRecord(item.record)) })),
  );
  keyed.sort((a, b) => compareSortKeys(a.key, b.key));
  const sorted = keyed.map(({ item }) => item).values();
  return items.map((item) => (isOfModel(item) ? (sorted.next().value as SerializedNode) : item));
}
