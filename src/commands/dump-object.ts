import type { Filter } from '../config/types.js';
import { RowGraph } from '../dump/graph.js';
import type { DumpOptions } from '../dump/options.js';
import { noMatchError, selectByKeys, selectRows } from '../dump/select.js';
import { serializeNodes } from '../dump/serialize-nodes.js';
import { withDumpSource } from '../dump/source.js';
import { UsageError } from '../errors/seed-error.js';
import { outputFormat, writeFixture, type ExportReport } from '../formats/output.js';
import type { Context } from '../models/context.js';

export interface DumpObjectOptions extends DumpOptions {
  /** Primary keys, or `'*'` for every row. */
  pks?: unknown[] | '*';
  /** Lookups that the rows must meet. */
  query?: Filter;
  /** False gives only the rows themselves. */
  follow?: boolean;
  /** Add the rows that refer to them, and so on. */
  kitchensink?: boolean;
}

/** Dumps some rows of a model, with all that they refer to. */
export async function dumpObject(context: Context, label: string, options: DumpObjectOptions): Promise<ExportReport> {
  const { pks = [], query, follow = true, kitchensink } = options;
  if (!query && pks.length === 0) throw new UsageError("Give primary keys, '*', or --query.");
  // A wrong format is reported before anything is read.
  await outputFormat(options);
  return withDumpSource(context, options, async (source) => {
    const graph = new RowGraph(source);
    const model = source.workspace.models.get(label);
    const filters = query ? [query] : [];
    const hasKeys = Array.isArray(pks) && pks.length > 0;
    const selected = hasKeys
      ? await selectByKeys(graph, model, pks, filters)
      : await selectRows(graph, model, { filters });
    if (selected.length === 0) throw noMatchError(graph, model, query ? 'matches the query' : 'exists');

    if (kitchensink) await graph.addReferrers(selected, Infinity);
    if (follow) await graph.addDependencies();

    const serialized = await serializeNodes(source, graph.sortedGroups().flat(), options);
    const records = serialized.map(({ record }) => record);
    return writeFixture(context, [records], options);
  });
}
