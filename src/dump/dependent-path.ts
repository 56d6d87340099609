import { SeedError } from '../errors/seed-error.js';
import { endOf, relationNamed, type Hop } from '../models/hops.js';
import type { Model } from '../models/model.js';
import { RowGraph } from './graph.js';
import { compareNodes, groupByModel, rowsOf, type RowNode } from './row-node.js';

/** A row that a path has reached, and the rows on the way to it. */
interface Visit {
  node: RowNode;
  trail: RowNode[];
}

/** How far a path has come. Each group holds the related rows of one row, among which an index picks. */
interface Position {
  model: Model;
  groups: Visit[][];
}

/** A segment such as `0`, or `-1` for the last. */
const INDEX = /^-?\d+$/;

function pickFromGroups({ model, groups }: Position, index: number): Position {
  const picked = groups.map((group) => {
    const visit = group.at(index);
    return visit ? [visit] : [];
  });
  return { model, groups: picked };
}

async function takeHop(graph: RowGraph, { groups }: Position, hop: Hop): Promise<Position> {
  const visits = groups.flat();
  const nodes = visits.map(({ node }) => node);
  const ends = await graph.follow(nodes, hop);
  const endsByVisit = new Map(visits.map((visit, i) => [visit, ends[i]]));
  const advance = (visit: Visit): Visit[] => {
    const trail = [...visit.trail, visit.node];
    return (endsByVisit.get(visit) as RowNode[]).map((node) => ({ node, trail }));
  };
  return { model: endOf(hop), groups: groups.map((group) => group.flatMap(advance)) };
}

/** Goes from each row to a group of its related rows, in key order. A many-to-many relation takes two hops. */
async function followRelation(graph: RowGraph, from: Position, hops: Hop[]): Promise<Position> {
  let position = { model: from.model, groups: from.groups.flat().map((visit) => [visit]) };
  for (const hop of hops) position = await takeHop(graph, position, hop);
  for (const group of position.groups) group.sort((a, b) => compareNodes(a.node, b.node));
  return position;
}

function hopsOf(model: Model, name: string, path: string): Hop[] {
  const hops = relationNamed(model, name);
  if (hops) return hops;
  const problem = model.column(name) ? `"${name}" is not a relation.` : model.noSuchField(name);
  throw new SeedError(`The dependent "${path}": ${model.label}: ${problem}`, { code: 'SEED_SETTINGS' });
}

/** Adds the rows at the end of a dotted path, such as `posts.all.0.comments`, and those on the way to them. */
export async function addPathDependents(graph: RowGraph, model: Model, start: RowNode[], path: string): Promise<void> {
  // A path passes over rows that it doesn't pick, so it walks a graph of its own.
  const scratch = new RowGraph(graph.source);
  const groups = scratch.add(model, rowsOf(start)).map((node) => [{ node, trail: [] }]);
  let position: Position = { model, groups };

  for (const segment of path.split('.').map((text) => text.trim())) {
    if (segment === 'all') continue;
    position = INDEX.test(segment)
      ? pickFromGroups(position, Number(segment))
      : await followRelation(scratch, position, hopsOf(position.model, segment, path));
  }

  const reached = new Set(position.groups.flat().flatMap(({ node, trail }) => [...trail, node]));
  for (const [reachedModel, nodes] of groupByModel(reached)) graph.add(reachedModel, rowsOf(nodes));
}
