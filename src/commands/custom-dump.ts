import { groupBy } from '../collections/group-by.js';
import type { CustomDump, SerializedRecord, SortKey } from '../config/types.js';
import { messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { writeFixture, type ExportReport } from '../formats/output.js';
import type { FixtureRecord } from '../formats/record.js';
import type { Context } from '../models/context.js';
import { endOf, relationNamed } from '../models/filter.js';
import type { Model } from '../models/model.js';
import { toPlain } from '../values/write.js';
import { selectKeys, serialize, withGraph } from './dump-object.js';
import type { DumpOptions } from '../dump/export.js';
import { compareNodes, Graph, type Node } from '../dump/graph.js';

const plainOf = ({ model, pk, fields }: FixtureRecord): SerializedRecord => ({
  model,
  pk: pk === undefined ? undefined : toPlain(pk),
  fields: toPlain(fields) as SerializedRecord['fields'],
});

/** The rows at the end of a dotted path, and those on the way to them. A number picks among one row's related rows. */
async function follow(graph: Graph, start: Model, primaries: Node[], path: string): Promise<Node[]> {
  let [model, sets] = [start, primaries.map((node) => [{ node, trail: [] as Node[] }])];
  for (const name of path.split('.').map((part) => part.trim())) {
    if (/^-?\d+$/.test(name)) sets = sets.map((set) => [set.at(+name) ?? []].flat());
    else if (name !== 'all') {
      const hops = relationNamed(model, name);
      if (!hops) {
        throw new SeedError(
          `The dependent "${path}": ${model.label}: ${model.column(name) ? `"${name}" is not a relation.` : model.noSuchField(name)}`,
        );
      }
      sets = sets.flat().map((one) => [one]);
      for (const hop of hops) {
        const ends = (
          await graph.step(
            sets.flat().map(({ node }) => node),
            hop,
          )
        ).reverse();
        sets = sets.map((set) =>
          set.flatMap(({ node, trail }) => (ends.pop() ?? []).map((end) => ({ node: end, trail: [...trail, node] }))),
        );
        model = endOf(hop);
      }
      for (const set of sets) set.sort((a, b) => compareNodes(a.node, b.node));
    }
  }
  return sets.flat().flatMap(({ node, trail }) => [...trail, node]);
}

function compareKeys(a: unknown, b: unknown): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.map((item, i) => compareKeys(item, b[i])).find(Boolean) ?? a.length - b.length;
  }
  if (a == null || b == null) return +(a != null) - +(b != null);
  return (a as number) < (b as number) ? -1 : +((a as number) > (b as number));
}

async function calling<Result>(what: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw new SeedError(`${what} failed: ${messageOf(error)}`, { cause: error });
  }
}

async function gather(graph: Graph, name: string, recipe: CustomDump, pks: unknown[]): Promise<void> {
  const { models } = graph.source.workspace;
  const model = models.get(recipe.primary);
  const primaries = await selectKeys(graph, model, pks);
  for (const dependent of recipe.dependents ?? []) {
    if (typeof dependent === 'string') {
      // A path passes over rows that it doesn't pick, so it walks a graph of its own.
      const scratch = new Graph(graph.source);
      const nodes = await follow(
        scratch,
        model,
        scratch.add(
          model,
          primaries.map(({ row }) => row),
        ),
        dependent,
      );
      for (const group of groupBy(new Set(nodes), (node) => node.model.label).values()) {
        graph.add(
          group[0].model,
          group.map(({ row }) => row),
        );
      }
      continue;
    }
    const wanted: { model: string; pk: unknown }[] = [];
    for (const { record } of await serialize(graph, primaries)) {
      wanted.push(
        ...[(await calling(`A dependent of customDumps.${name}`, () => dependent(plainOf(record)))) ?? []].flat(),
      );
    }
    if (wanted.some((row) => typeof row.model !== 'string' || row.pk === undefined)) {
      throw new SeedError(`A dependent of customDumps.${name} must return { model, pk }, or a list of those.`);
    }
    for (const [label, rows] of groupBy(
      wanted.filter(({ pk }) => pk !== null),
      (row) => row.model,
    )) {
      await selectKeys(
        graph,
        models.get(label),
        rows.map(({ pk }) => pk),
      );
    }
  }
  await graph.close();
}

export function customDump(
  context: Context,
  name: string,
  pks: unknown[],
  options: DumpOptions,
): Promise<ExportReport> {
  const recipes = new Map(Object.entries(context.config.settings.customDumps ?? {}));
  const recipe = recipes.get(name);
  if (!recipe) {
    throw new SeedError(
      `There is no custom dump "${name}".${suggest(name, recipes.keys()) || ' Declare it under seed.customDumps.'}`,
    );
  }
  if (pks.length === 0) throw new UsageError('Give at least one primary key.');
  return withGraph(context, options, async (graph) => {
    const { models } = graph.source.workspace;
    const first = (recipe.order ?? []).map((label) => models.get(label));
    const sortKeys = Object.entries<SortKey>({ ...recipe.order_cond, ...recipe.orderCond }).map(
      ([label, key]) => [models.get(label), key] as const,
    );
    await gather(graph, name, recipe, pks);

    const items = await serialize(graph, graph.groups().flat());
    for (const [model, keyOf] of sortKeys) {
      const own = items.filter(({ node }) => node.model === model);
      const keyed = await calling(`The sort key of ${model.label}`, () =>
        own.map((item) => ({ item, key: keyOf(plainOf(item.record)) })),
      );
      keyed.sort((a, b) => compareKeys(a.key, b.key)).reverse();
      for (const [i, { node }] of items.entries()) {
        if (node.model === model) items[i] = (keyed.pop() as (typeof keyed)[number]).item;
      }
    }
    const rank = ({ model }: Node): number => (first.includes(model) ? first.indexOf(model) : first.length);
    return writeFixture(
      context,
      [items.sort((a, b) => rank(a.node) - rank(b.node)).map(({ record }) => record)],
      options,
    );
  });
}
