import type { Filter } from '../config/types.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { foldedLists } from '../dump/lists.js';
import { outputFormat, writeFixture, type ExportReport } from '../formats/output.js';
import type { FixtureRecord } from '../formats/record.js';
import { Storage } from '../collections/storage.js';
import { withModels, type Context } from '../models/context.js';
import type { Model } from '../models/model.js';
import { showRaw } from '../values/write.js';
import { Export, type DumpOptions } from '../dump/export.js';
import { Graph, type Node } from '../dump/graph.js';

export interface DumpObjectOptions extends DumpOptions {
  /** Primary keys, or `'*'` for every row. */
  pks?: unknown[] | '*';
  query?: Filter;
  /** False gives only the rows themselves. */
  follow?: boolean;
  /** Add the rows that refer to them, and so on. */
  kitchensink?: boolean;
}

/** Runs `work` with an empty graph, in one snapshot. */
export function withGraph<Result>(
  context: Context,
  options: DumpOptions,
  work: (graph: Graph) => Promise<Result>,
): Promise<Result> {
  return withModels(context, 'read', async (workspace) => {
    using storage = new Storage();
    return await work(new Graph(new Export(workspace, storage, options)));
  });
}

export async function selectRows(
  graph: Graph,
  model: Model,
  filters: Filter[],
  excludes: Filter[] = [],
): Promise<Node[]> {
  const batches = [];
  for await (const rows of graph.source.scan(model, filters, excludes)) batches.push(rows);
  return graph.add(model, batches.flat());
}

export function nothingMatches(graph: Graph, model: Model, what: string): SeedError {
  const scope = graph.source.scopeOf(model).length > 0 ? ' Its scope hides some rows, which --all shows.' : '';
  return new SeedError(`No row of ${model.label} ${what}.${scope}`);
}

/** The rows with these keys, every one of which must be there. */
export async function selectKeys(graph: Graph, model: Model, pks: unknown[], filters: Filter[] = []): Promise<Node[]> {
  const found: Node[][] = [];
  for (let at = 0; at < pks.length; at += 500) {
    const some = [...new Map(pks.slice(at, at + 500).map((pk) => [showRaw(pk), pk])).values()];
    const nodes = await selectRows(graph, model, [{ pk__in: some }, ...filters]);
    for (const pk of nodes.length < some.length && filters.length === 0 ? some : []) {
      if ((await selectRows(graph, model, [{ pk }])).length === 0) {
        throw nothingMatches(graph, model, `has the pk ${typeof pk === 'string' ? pk : showRaw(pk)}`);
      }
    }
    found.push(nodes);
  }
  return found.flat();
}

/** The graph's rows as records, in the given order. A folded join table's rows appear in their owners' lists. */
export async function serialize({ source }: Graph, nodes: Node[]): Promise<{ node: Node; record: FixtureRecord }[]> {
  const serializerOf = await source.serializers();
  const models = [...new Set(nodes.map(({ model }) => model))];
  const lists = models.flatMap(foldedLists);
  const records = new Map<Node, FixtureRecord | undefined>();
  for (const model of models.filter((one) => !lists.some(({ from }) => from.model === one))) {
    const own = nodes.filter((node) => node.model === model);
    const serializer = serializerOf(
      model,
      foldedLists(model).map((list) => ({ list })),
    );
    source.masks.warnOfSecrets(
      model,
      own.map(({ row }) => row),
    );
    for (let at = 0; at < own.length; at += 2000) {
      const some = own.slice(at, at + 2000);
      (await serializer.records(some.map(({ row }) => row))).forEach((record, i) =>
        records.set(some[i] as Node, record),
      );
    }
  }
  return nodes.flatMap((node) => [records.get(node)].flatMap((record) => (record ? { node, record } : [])));
}

export async function dumpObject(context: Context, label: string, options: DumpObjectOptions): Promise<ExportReport> {
  const { pks, query, follow = true, kitchensink } = options;
  if (!query && (pks === undefined || pks.length === 0)) throw new UsageError("Give primary keys, '*', or --query.");
  await outputFormat(options);
  return withGraph(context, options, async (graph) => {
    const model = graph.source.workspace.models.get(label);
    const filters = query ? [query] : [];
    const chosen = await (Array.isArray(pks) && pks.length > 0
      ? selectKeys(graph, model, pks, filters)
      : selectRows(graph, model, filters));
    if (chosen.length === 0) throw nothingMatches(graph, model, query ? 'matches the query' : 'exists');
    if (kitchensink) await graph.addReferrers(chosen, Infinity);
    if (follow) await graph.close();
    const records = await serialize(graph, graph.groups().flat());
    return writeFixture(context, [records.map(({ record }) => record)], options);
  });
}
