import { writeModule, type CodeOptions } from '../codegen/write-module.js';
import type { Filter } from '../config/types.js';
import { RowGraph } from '../dump/graph.js';
import { noMatchError, selectRows } from '../dump/select.js';
import { withDumpSource } from '../dump/source.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import type { ExportReport } from '../formats/output.js';
import type { Context } from '../models/context.js';

export interface ModelerOptions extends CodeOptions {
  /** Lookups that each row must meet. */
  filter?: Filter | Filter[];
  /** A row that meets any of these is left out. */
  exclude?: Filter | Filter[];
  /** How many levels of rows that refer to the selection to add. */
  related?: number;
  /** Apps and models that the search for related rows passes over. */
  excludeRelated?: string[];
  /** Apps and models that never appear. */
  excludeField?: string[];
}

/** Writes a module that creates some rows, with all that they refer to, under their present primary keys. */
export function modeler(context: Context, labels: string[], options: ModelerOptions): Promise<ExportReport> {
  const { filter = [], exclude = [], related = 0, excludeRelated = [], excludeField = [] } = options;
  if (labels.length === 0) throw new UsageError('Name at least one model.');
  const filters = [filter].flat();
  const excludes = [exclude].flat();

  return withDumpSource(context, options, async (source) => {
    const { models } = source.workspace;
    const excluded = models.select(excludeField);
    const unsearched = models.select([...excludeRelated, ...excludeField]);
    const chosen = models.select(labels).filter((model) => !excluded.includes(model));
    const [firstModel] = chosen;
    if (!firstModel) throw new SeedError('No model is left to write.', { code: 'SEED_USAGE' });

    const graph = new RowGraph(source);
    for (const model of chosen) await selectRows(graph, model, { filters, excludes });
    const selected = graph.nodes;
    if (selected.length === 0) {
      const isFiltered = filters.length > 0 || excludes.length > 0;
      throw noMatchError(graph, firstModel, isFiltered ? 'matches the filters' : 'exists');
    }

    await graph.addReferrers(selected, related, unsearched);
    await graph.addDependencies(excluded);
    return writeModule(graph, { omitsIds: false, excluded }, options);
  });
}
