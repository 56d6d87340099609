import type { RowGraph } from '../dump/graph.js';
import { groupByModel, takeUnseen, type RowNode } from '../dump/row-node.js';
import { lookupKeys, type CodeStyle } from './lookup-keys.js';

/**
 * Adds the rows that the graph's rows refer to, marked as external. The script only looks such a row up, so in turn it
 * needs just the rows that its keys refer to.
 */
export async function addExternalRows(graph: RowGraph, style: CodeStyle): Promise<void> {
  const seen = new Set(graph.nodes);
  let external = takeUnseen(await graph.addParents(graph.nodes), seen);
  while (external.length > 0) {
    for (const node of external) node.isExternal = true;
    external = takeUnseen(await addKeyParents(graph, external, style), seen);
  }
  breakExternalCycles(graph);
}

async function addKeyParents(graph: RowGraph, nodes: RowNode[], style: CodeStyle): Promise<RowNode[]> {
  const parents: RowNode[][] = [];
  for (const [model, group] of groupByModel(nodes)) {
    const keyColumns = lookupKeys(model, style).flat();
    const references = model.references.filter(({ columns }) => columns.some((column) => keyColumns.includes(column)));
    parents.push(await graph.addParentsThrough(group, references));
  }
  return parents.flat();
}

/** External rows exist already, so their references within a cycle are written as plain keys. */
function breakExternalCycles(graph: RowGraph): void {
  for (const group of graph.sortedGroups()) {
    for (const { edges } of group.filter(({ isExternal }) => isExternal)) {
      for (const [link, { parent }] of edges) {
        if (group.includes(parent)) edges.delete(link);
      }
    }
  }
}
