import type { Model } from './model.js';

/**
 * Groups nodes that depend on one another, and puts each group after those it depends on. Nodes otherwise keep
 * their order. This is Tarjan's algorithm with a stack of its own, since a chain of rows can be of any length.
 */
export function components<Node>(nodes: Node[], dependencies: (node: Node) => Node[]): Node[][] {
  const places = new Map(nodes.map((node, i) => [node, i]));
  const marks = new Map<Node, { index: number; low: number; open: boolean }>();
  const [waiting, groups]: [Node[], Node[][]] = [[], []];
  const enter = (node: Node): { node: Node; next: Node[]; mark: { index: number; low: number } } => {
    const mark = { index: marks.size, low: marks.size, open: true };
    marks.set(node, mark);
    waiting.push(node);
    return {
      node,
      mark,
      next: dependencies(node)
        .filter((other) => places.has(other))
        .reverse(),
    };
  };
  for (const start of nodes) {
    const trail = marks.has(start) ? [] : [enter(start)];
    for (let top = trail.at(-1); top; top = trail.at(-1)) {
      const next = top.next.pop();
      if (next !== undefined) {
        const seen = marks.get(next);
        if (!seen) trail.push(enter(next));
        else if (seen.open) top.mark.low = Math.min(top.mark.low, seen.index);
        continue;
      }
      trail.pop();
      const below = trail.at(-1);
      if (below) below.mark.low = Math.min(below.mark.low, top.mark.low);
      if (top.mark.low < top.mark.index) continue;
      const group = waiting.splice(waiting.lastIndexOf(top.node));
      for (const member of group) Object.assign(marks.get(member) ?? {}, { open: false });
      groups.push(group.sort((a, b) => (places.get(a) ?? 0) - (places.get(b) ?? 0)));
    }
  }
  return groups;
}

export const byTableName = (a: Model, b: Model): number => (a.table.name < b.table.name ? -1 : +(a !== b));

/** Referenced models first, then by name. Models that refer to each other share a group. */
export function modelGroups(models: Iterable<Model>, also: (model: Model) => Model[] = () => []): Model[][] {
  const targets = (model: Model): Model[] => [...model.references.map(({ target }) => target), ...also(model)];
  return components([...models].sort(byTableName), (model) => targets(model).sort(byTableName));
}
