import type { Model } from './model.js';

/** What the search knows of a node that it has reached. */
interface Visit<Node> {
  node: Node;
  /** How many nodes were reached before it. */
  index: number;
  /** The lowest index of an ungrouped node that it is known to lead to. */
  lowLink: number;
  isGrouped: boolean;
  /** The dependencies that have yet to be followed, last first. */
  remaining: Node[];
}

/**
 * Groups nodes that depend on one another, and puts each group after those it depends on. Nodes otherwise keep
 * their order. This is Tarjan's algorithm with a stack of its own, since a chain of rows can be of any length.
 */
export function components<Node>(nodes: Node[], dependencies: (node: Node) => Node[]): Node[][] {
  const places = new Map(nodes.map((node, i) => [node, i]));
  const byPlace = (a: Node, b: Node): number => (places.get(a) as number) - (places.get(b) as number);
  const visits = new Map<Node, Visit<Node>>();
  const path: Visit<Node>[] = [];
  const ungrouped: Visit<Node>[] = [];
  const groups: Node[][] = [];

  function enter(node: Node): void {
    const remaining = dependencies(node).filter((other) => places.has(other));
    remaining.reverse();
    const visit = { node, index: visits.size, lowLink: visits.size, isGrouped: false, remaining };
    visits.set(node, visit);
    path.push(visit);
    ungrouped.push(visit);
  }

  function leave(visit: Visit<Node>): void {
    path.pop();
    const parent = path.at(-1);
    if (parent) parent.lowLink = Math.min(parent.lowLink, visit.lowLink);
    // A node that leads back to an earlier one belongs to that node's group.
    if (visit.lowLink < visit.index) return;
    const members = ungrouped.splice(ungrouped.lastIndexOf(visit));
    for (const member of members) member.isGrouped = true;
    groups.push(members.map(({ node }) => node).sort(byPlace));
  }

  for (const start of nodes) {
    if (!visits.has(start)) enter(start);
    for (let current = path.at(-1); current; current = path.at(-1)) {
      const next = current.remaining.pop();
      if (next === undefined) {
        leave(current);
        continue;
      }
      const earlier = visits.get(next);
      if (!earlier) enter(next);
      else if (!earlier.isGrouped) current.lowLink = Math.min(current.lowLink, earlier.index);
    }
  }
  return groups;
}

export function byTableName(a: Model, b: Model): number {
  if (a === b) return 0;
  return a.table.name < b.table.name ? -1 : 1;
}

/** Referenced models first, then by name. Models that refer to each other share a group. */
export function modelGroups(models: Iterable<Model>, alsoNeeds: (model: Model) => Model[] = () => []): Model[][] {
  const dependencies = (model: Model): Model[] => {
    const targets = model.references.map(({ target }) => target);
    return [...targets, ...alsoNeeds(model)].sort(byTableName);
  };
  return components([...models].sort(byTableName), dependencies);
}
