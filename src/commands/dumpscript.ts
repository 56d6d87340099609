import { addExternalRows } from '../codegen/external-rows.js';
import { writeModule, type CodeOptions } from '../codegen/write-module.js';
import { RowGraph } from '../dump/graph.js';
import { selectRows } from '../dump/select.js';
import { withDumpSource } from '../dump/source.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import type { ExportReport } from '../formats/output.js';
import type { Context } from '../models/context.js';

export type DumpscriptOptions = CodeOptions;

/** Writes a module that creates every row of these apps and models, without their generated ids. */
export function dumpscript(context: Context, labels: string[], options: DumpscriptOptions): Promise<ExportReport> {
  if (labels.length === 0) throw new UsageError('Name at least one app or model.');
  return withDumpSource(context, options, async (source) => {
    const graph = new RowGraph(source);
    for (const model of source.workspace.models.select(labels)) await selectRows(graph, model);
    await graph.addLinks(graph.nodes);
    if (graph.nodes.length === 0) {
      throw new SeedError(`There are no rows in ${labels.join(', ')}.`, { code: 'SEED_DUMP' });
    }

    const style = { omitsIds: true, excluded: [] };
    await addExternalRows(graph, style);
    return writeModule(graph, style, options);
  });
}
