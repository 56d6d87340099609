// The syntax tree that JSON and YAML are both parsed into. Ranges leave out trailing comments and line breaks.
import { isRawObject, type Raw, type RawObject } from '../../../values/types.js';

interface BaseNode {
  /** What our reader makes of the node, with aliases and `<<` resolved. */
  value: Raw;
  /** Where the content starts, after any properties. */
  start: number;
  end: number;
  /** YAML's anchor and tag, and the range that they take. */
  properties?: Properties;
}

export interface Properties {
  start: number;
  end: number;
  anchor?: string;
  tag?: string;
}

export type Quoting = 'plain' | 'single' | 'double' | 'literal' | 'folded';

export interface ScalarNode extends BaseNode {
  kind: 'scalar';
  quoting: Quoting;
}

export interface AliasNode extends BaseNode {
  kind: 'alias';
  name: string;
  target: Node;
}

export interface CollectionNode extends BaseNode {
  kind: 'list' | 'map';
  /**
   * A `flow` collection has brackets and commas, as all of JSON's do. A whole file is a list too: of YAML's
   * `documents`, or of the values in JSON's bare `sequence`, which is most often a sequence of one.
   */
  layout: 'block' | 'flow' | 'documents' | 'sequence';
  items: Item[];
}

export type Node = ScalarNode | AliasNode | CollectionNode;

/** A list's item or a map's pair. It ends where its `node` does. */
export interface Item {
  /** Where its dash, its key or its `---` starts, or else its node. */
  start: number;
  node: Node;
  key?: { name: string; node: Node };
  /** The key is YAML's `<<`. */
  isMerge?: boolean;
  /** The offset after its dash or its colon. */
  indicatorEnd?: number;
  /** The offset of the comma that follows it. */
  comma?: number;
}

export interface Tree {
  root: CollectionNode;
  hasAliases: boolean;
}

/** Items to take out of a collection and to put into it, by the indexes that its items have now. */
export interface ItemEdits {
  removed: Set<number>;
  /** The texts that follow an item, or at `FRONT`, come before all. Their later lines are already indented. */
  inserted: Map<number, string[]>;
  /** What goes between two items on a line, if the collection itself doesn't show that. */
  separator: string;
}

export const FRONT = -1;

export function isCollection(node: Node): node is CollectionNode {
  return node.kind === 'list' || node.kind === 'map';
}

export function isBlockScalar(node: Node): boolean {
  return node.kind === 'scalar' && (node.quoting === 'literal' || node.quoting === 'folded');
}

/** The nodes that a `<<` pair takes keys from. */
export function mergeSources({ node }: Item): Node[] {
  return node.kind === 'list' ? node.items.map((item) => item.node) : [node];
}

/** Merges maps as `<<` does: the first that has a key gives its value. */
export function mergeMaps(maps: RawObject[]): RawObject {
  const merged = new Map<string, Raw>();
  for (const [key, value] of maps.flatMap((map) => Object.entries(map))) {
    if (!merged.has(key)) merged.set(key, value);
  }
  return Object.fromEntries(merged);
}

export function valueOfItems(kind: CollectionNode['kind'], items: Item[]): Raw {
  if (kind === 'list') return items.map(({ node }) => node.value);
  const pairs = items.flatMap(({ key, node, isMerge }) => (key && !isMerge ? [[key.name, node.value] as const] : []));
  const own = Object.fromEntries(pairs);
  const sources = items.filter(({ isMerge }) => isMerge).flatMap(mergeSources);
  const inherited = sources.flatMap(({ value }) => value).filter(isRawObject);
  return inherited.length === 0 ? own : mergeMaps([own, ...inherited]);
}
