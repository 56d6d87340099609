import type { Column } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Filter } from '../config/types.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { writeText, type ExportReport, type TextOutputOptions } from '../formats/output.js';
import type { Context } from '../models/context.js';
import type { Model } from '../models/model.js';
import { nothingMatches, selectRows, withGraph } from '../commands/dump-object.js';
import { chooseModels } from '../commands/dumpdata.js';
import type { SelectionOptions } from '../dump/export.js';
import type { Graph, Node } from '../dump/graph.js';
import { keysOf, type CodeStyle } from './calls.js';
import { moduleFor } from './module.js';

export interface CodeOptions extends TextOutputOptions, SelectionOptions {
  /** Write JavaScript. The default is TypeScript, unless the output's name ends in `.js` or `.mjs`. */
  js?: boolean;
}

export interface ModelerOptions extends CodeOptions {
  /** Lookups that each row must meet. */
  filter?: Filter | Filter[];
  /** A row that meets any of these is left out. */
  exclude?: Filter | Filter[];
  /** How many levels of rows that refer to the selection to add. */
  related?: number;
  /** Apps and models that the search for those passes over. */
  excludeRelated?: string[];
  /** Apps and models that never appear. */
  excludeField?: string[];
}

async function write(
  context: Context,
  graph: Graph,
  style: Omit<CodeStyle, 'prefix'>,
  options: CodeOptions,
): Promise<ExportReport> {
  const nodes = graph.all.filter(({ bare }) => !bare);
  for (const group of groupBy(nodes, ({ model }) => model.label).values()) {
    graph.source.masks.warnOfSecrets(
      group[0].model,
      group.map(({ row }) => row),
    );
  }
  const js = options.js ?? (typeof options.output === 'string' && /\.m?js$/.test(options.output));
  // The whole text is made first, so that a fault leaves no half of a module.
  const text = await writeText([...moduleFor(graph, style, { js })], options, context);
  return text === undefined ? { records: nodes.length } : { records: nodes.length, text };
}

export function modeler(context: Context, labels: string[], options: ModelerOptions): Promise<ExportReport> {
  const { filter = [], exclude = [], related = 0, excludeRelated = [], excludeField = [] } = options;
  if (labels.length === 0) throw new UsageError('Name at least one model.');
  return withGraph(context, options, async (graph) => {
    const { models } = graph.source.workspace;
    const [cut, unsearched] = [models.select(excludeField), models.select([...excludeRelated, ...excludeField])];
    const chosen = models.select(labels).filter((model) => !cut.includes(model));
    const selections: Node[][] = [];
    for (const model of chosen) selections.push(await selectRows(graph, model, [filter].flat(), [exclude].flat()));
    if (!chosen[0]) throw new SeedError('No model is left to write.');
    if (graph.all.length === 0) {
      throw nothingMatches(graph, chosen[0], [filter, exclude].flat().length > 0 ? 'matches the filters' : 'exists');
    }
    const isCut = (model: Model): boolean => cut.includes(model);
    await graph.addReferrers(selections.flat(), related, (model) => unsearched.includes(model));
    await graph.close(isCut);
    return write(context, graph, { omitsIds: false, isCut }, options);
  });
}

export function dumpscript(context: Context, labels: string[], options: CodeOptions): Promise<ExportReport> {
  if (labels.length === 0) throw new UsageError('Name at least one app or model.');
  return withGraph(context, options, async (graph) => {
    const style = { omitsIds: true, isCut: () => false };
    for (const model of chooseModels(graph.source.workspace, labels)) await selectRows(graph, model, []);
    await graph.linksOf(graph.all);
    const seen = new Set(graph.all);
    if (seen.size === 0) throw new SeedError(`There are no rows in ${labels.join(', ')}.`);
    // A row outside the selection is only looked up, which takes just the rows that its key refers to.
    const keyColumns = (model: Model): Column[] => keysOf(model, style).flat();
    for (let level = await graph.parentsOf([...seen]); level.length > 0;) {
      const outside = level.filter((node) => !seen.has(node) && seen.add(node));
      for (const node of outside) node.bare = true;
      level = await graph.parentsOf(outside, undefined, keyColumns);
    }
    // Such rows exist already, so references among them that form a cycle are written as plain keys.
    for (const group of graph.groups()) {
      for (const node of group.filter(({ bare }) => bare)) {
        for (const [link, edge] of node.edges) if (group.includes(edge.node)) node.edges.delete(link);
      }
    }
    return write(context, graph, style, options);
  });
}
