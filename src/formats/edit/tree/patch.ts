// Walks a tree in the file's order beside the value that it is to have, and changes only what differs. An anchor comes
// before its aliases, so at each alias it is known what the alias would now stand for.
import { isRawObject, type Raw, type RawObject } from '../../../values/types.js';
import { sameValue } from '../same-value.js';
import { align, type Alignment } from './align.js';
import { overridesOf } from './merges.js';
import { mergeMaps, mergeSources, type AliasNode, type CollectionNode, type Node, type Tree } from './nodes.js';
import type { NewItem } from './render.js';
import type { Slot, TreeWriter } from './writer.js';

export class Patcher {
  /** The new value of each anchored node so far. A node that has been passed and is not here has been removed. */
  private readonly anchored = new Map<Node, Raw>();

  /** `alignments` are for the lists whose items are known one by one, as rows are. Other lists are compared. */
  constructor(
    private readonly tree: Tree,
    private readonly writer: TreeWriter,
    private readonly alignments: Map<Raw[], Alignment>,
  ) {}

  patchTree(wanted: Raw[]): void {
    this.patchList(this.tree.root, wanted);
  }

  private patch(slot: Slot, wanted: Raw): void {
    const { node } = slot.item;
    if (wanted === node.value && !this.tree.hasAliases) return;
    if (node.kind === 'alias') this.patchAlias(slot, node, wanted);
    else if (node.kind === 'list' && Array.isArray(wanted) && this.canPatch(node, wanted)) this.patchList(node, wanted);
    else if (node.kind === 'map' && isRawObject(wanted) && this.canPatch(node, wanted)) this.patchMap(node, wanted);
    else if (!sameValue(node.value, wanted)) this.writer.replace(slot, wanted);
    if (node.properties?.anchor !== undefined) this.anchored.set(node, wanted);
  }

  private canPatch(node: CollectionNode, wanted: Raw[] | RawObject): boolean {
    const involvesEmpty = node.items.length === 0 || Object.keys(wanted).length === 0;
    return !involvesEmpty || wanted === node.value || !this.writer.needsReplacing(node);
  }

  private patchAlias(slot: Slot, alias: AliasNode, wanted: Raw): void {
    const { target, name } = alias;
    const current = this.anchored.get(target);
    if (current === undefined) {
      // The anchor has gone with its node, and passes to the first alias that still wants the old value.
      const takesAnchor = sameValue(target.value, wanted);
      this.writer.replace(slot, wanted, takesAnchor ? name : undefined);
      if (takesAnchor) this.anchored.set(target, wanted);
      return;
    }
    if (sameValue(current, wanted)) return;
    const overrides = isRawObject(current) && isRawObject(wanted) ? overridesOf(current, wanted) : undefined;
    const sharesKeys = overrides && Object.keys(current as RawObject).some((key) => !Object.hasOwn(overrides, key));
    if (!sharesKeys) this.writer.replace(slot, wanted);
    else if (Object.keys(overrides).length > 0) this.writer.extendAlias(slot, alias, overrides);
  }

  private patchList(node: CollectionNode, wanted: Raw[]): void {
    const { kept, added } = this.alignments.get(wanted) ?? align(node.value as Raw[], wanted);
    const removed = new Set<number>();
    for (const [index, item] of node.items.entries()) {
      const value = kept.get(index);
      if (value === undefined) removed.add(index);
      else this.patch({ parent: node, item }, value);
    }
    const newItems = new Map<number, NewItem[]>();
    for (const [index, values] of added) {
      const items = values.map((value) => ({ value }));
      newItems.set(index, items);
    }
    this.writer.editItems(node, removed, newItems);
  }

  private patchMap(node: CollectionNode, wanted: RawObject): void {
    const { items } = node;
    // Of several pairs with one key, which JSON allows, the last counts.
    const ownItems = new Map(items.filter(({ isMerge }) => !isMerge).map((item) => [item.key?.name, item]));
    const merges = items.filter(({ isMerge }) => isMerge);
    const removed = new Set<number>();
    const inherited = this.inheritedThrough(merges.flatMap(mergeSources));
    const overrides = inherited && overridesOf(inherited, wanted);

    for (const [index, item] of items.entries()) {
      const { name, node: keyNode } = item.key as NonNullable<typeof item.key>;
      const isKept = item.isMerge ? overrides !== undefined : Object.hasOwn(wanted, name);
      if (!isKept) removed.add(index);
      else if (item.isMerge) this.keepMerge({ parent: node, item });
      else if (ownItems.get(name) === item) this.patch({ parent: node, item }, wanted[name] as Raw);
      if (isKept && keyNode.properties?.anchor !== undefined) this.anchored.set(keyNode, keyNode.value);
    }
    const isMissing = (key: string): boolean => !ownItems.has(key) || !Object.hasOwn(wanted, key);
    const missing = Object.entries(overrides ?? wanted).filter(([key]) => isMissing(key));
    const newItems = missing.map(([key, value]) => ({ key, value }));
    this.writer.editItems(node, removed, new Map(newItems.length > 0 ? [[items.length - 1, newItems]] : []));
  }

  /** What the sources of a `<<` now give. The result is undefined if one of them is no longer a map. */
  private inheritedThrough(sources: Node[]): RawObject | undefined {
    const values = sources.flatMap((source) => this.currentValue(source));
    return values.every(isRawObject) ? mergeMaps(values) : undefined;
  }

  /** An alias after `<<` stays though its map has changed, since the pairs beside it make up for that. */
  private keepMerge(slot: Slot): void {
    const { node } = slot.item;
    if (node.kind === 'list') {
      for (const item of node.items) this.keepMerge({ parent: node, item });
      const values = node.items.map((item) => this.currentValue(item.node));
      if (node.properties?.anchor !== undefined) this.anchored.set(node, values);
    } else if (node.kind !== 'alias' || !this.anchored.has(node.target)) {
      this.patch(slot, node.value);
    }
  }

  /** What a source of a `<<` now stands for. */
  private currentValue(node: Node): Raw {
    const current = node.kind === 'alias' ? this.anchored.get(node.target) : undefined;
    return current === undefined ? node.value : current;
  }
}
