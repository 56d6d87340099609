// Makes the two kinds of change that a tree can undergo: a node is replaced, or a collection loses and gains items.
import { ValueError } from '../../../errors/seed-error.js';
import { isRawObject, type Raw, type RawObject } from '../../../values/types.js';
import { fixtureError } from '../../errors.js';
import type { Source } from '../source.js';
import type { Dialect } from './dialects.js';
import { hasLooseComments } from './flow-items.js';
import { editItems, marginAt } from './items.js';
import { removeLines } from './lines.js';
import { isBlockScalar, isCollection, type AliasNode, type CollectionNode, type Item } from './nodes.js';
import { isBlock, Renderer, type NewItem } from './render.js';
import { Styles, type CollectionStyle, type Style } from './style.js';
import { allowsTag, formatBlockScalar } from './yaml-scalars.js';

/** An item, with the collection that holds it. */
export interface Slot {
  parent: CollectionNode;
  item: Item;
}

const BLOCK_HEADER = /^[|>][\d+-]*/;

const isRoot = ({ layout }: CollectionNode): boolean => layout === 'documents' || layout === 'sequence';

export class TreeWriter {
  private readonly styles: Styles;
  private readonly renderer: Renderer;
  private readonly collectionStyles = new Map<CollectionNode, CollectionStyle>();

  constructor(
    private readonly source: Source,
    private readonly dialect: Dialect,
  ) {
    this.styles = new Styles(source, dialect);
    this.renderer = new Renderer(dialect, this.styles);
  }

  /** Writes a value in place of an item's node, under `anchor`. A tag stays if the new value fits it. */
  replace(slot: Slot, value: Raw, anchor = slot.item.node.properties?.anchor): void {
    const { source } = this;
    const { parent, item } = slot;
    const style = this.styleFor(slot, value);
    const anchorText = anchor === undefined ? [] : [`&${anchor}`];
    if (isBlock(value, style)) {
      this.replaceWithBlock(slot, value, style, anchorText);
      return;
    }
    const margin = parent.layout === 'block' ? ' '.repeat(source.columnAt(item.start)) : source.indentAt(item.start);
    const text = this.at(item, () => this.renderInPlace(slot, value, style, margin));
    const tag = item.node.properties?.tag;
    const keepsTag = tag !== undefined && allowsTag(tag, text, value);
    if (keepsTag && !isCollection(item.node)) this.write(item, text, { keepsProperties: true });
    else this.write(item, [...anchorText, text].join(' '));
  }

  /** Turns the alias of a map into a map that merges it, and has `overrides` of its own. */
  extendAlias({ item }: Slot, { name }: AliasNode, overrides: RawObject): void {
    const style = this.styles.inline('map');
    const pairs = Object.entries(overrides).map(([key, value]) => this.renderer.item({ key, value }, style, ''));
    this.write(item, `{ <<: *${name}, ${pairs.join(', ')} }`);
  }

  /** Whether a collection that has no items, or is to have none, must be replaced whole to be changed. */
  needsReplacing(node: CollectionNode): boolean {
    return node.layout === 'block' || (node.layout === 'flow' && !hasLooseComments(this.source, node));
  }

  /** `added` has the new items by the index of the old one that they follow, in its style. */
  editItems(node: CollectionNode, removed: Set<number>, added: Map<number, NewItem[]>): void {
    if (removed.size === 0 && added.size === 0) return;
    const inserted = new Map<number, string[]>();
    for (const [index, items] of added) {
      const neighbour = node.items[Math.max(index, 0)];
      const style = neighbour && node.kind === 'list' ? this.styles.of(neighbour) : undefined;
      const margin = marginAt(this.source, node, index);
      const render = (): string[] => items.map((item) => this.renderItem(node, { ...item, style }, margin));
      inserted.set(index, this.at(neighbour ?? node, render));
    }
    const { separator } = this.styleOf(node);
    if (node.items.length > 0 || isRoot(node)) editItems(this.source, node, { removed, inserted, separator });
    else this.source.insert(node.end - 1, [...inserted.values()].flat().join(separator));
  }

  private renderItem(parent: CollectionNode, item: NewItem, margin: string): string {
    if (!isRoot(parent)) return this.renderer.item(item, this.styleOf(parent), margin);
    // With nothing to follow, a record takes one line, as JSON Lines needs. A map of models takes several.
    const isRecord = isRawObject(item.value) && typeof item.value.model === 'string' && !this.dialect.hasBlocks;
    const usual = isRecord ? this.styles.inline('map') : this.styles.forDocument('map');
    return this.renderer.value(item.value, item.style?.kind === 'map' ? item.style : usual, margin, {
      isInFlow: false,
    });
  }

  private styleOf(node: CollectionNode): CollectionStyle {
    let style = this.collectionStyles.get(node);
    if (!style) {
      style = isRoot(node)
        ? this.styles.inline('list')
        : this.styles.ofCollection(node, this.source.columnAt(node.start));
      this.collectionStyles.set(node, style);
    }
    return style;
  }

  private styleFor({ parent, item }: Slot, value: Raw): Style | undefined {
    const own = this.styles.of(item);
    const isScalar = !Array.isArray(value) && !isRawObject(value);
    if (isScalar && own?.kind === 'scalar') return own;
    if (isRoot(parent)) return this.styles.forDocument(Array.isArray(value) ? 'list' : 'map');
    const parentStyle = this.styleOf(parent);
    // After a dash or in place of an alias, a collection stays on its line.
    const staysInline = parent.layout === 'block' && (parent.kind === 'list' || item.node.kind === 'alias');
    return this.styles.choose(value, staysInline ? this.styles.inline('list') : parentStyle, own);
  }

  private renderInPlace({ parent, item }: Slot, value: Raw, style: Style | undefined, margin: string): string {
    const { source } = this;
    const { node } = item;
    const inline = this.renderer.value(value, style, margin, { isInFlow: parent.layout === 'flow' });
    if (!isBlockScalar(node)) return inline;
    const comment = source.text.slice(node.start, source.lineEnd(node.start)).replace(BLOCK_HEADER, '');
    const next = source.nextLineStart(node.end);
    const allowsKeep = next < source.text.length ? !source.isBlankLine(next) : source.hasFinalBreak;
    const scalarStyle = style?.kind === 'scalar' ? style : undefined;
    return formatBlockScalar(value, scalarStyle, { margin, comment, allowsKeep }) ?? inline + comment;
  }

  /** A block starts on the line below its key, and so after the key's comment. */
  private replaceWithBlock({ parent, item }: Slot, value: Raw, style: CollectionStyle, anchorText: string[]): void {
    const { source } = this;
    const { node } = item;
    const indent = style.kind === 'map' ? style.indent.padEnd(1) : style.indent;
    const margin = isRoot(parent) ? '' : ' '.repeat(source.columnAt(item.start)) + indent;
    const block = this.renderer.value(value, style, margin, { isInFlow: false });
    if (isRoot(parent) && !node.properties && source.columnAt(node.start) === 0) {
      source.replace(node.start, node.end, block);
      return;
    }
    this.write(item, anchorText.join(''));
    source.insert(source.nextLineStart(node.end), `${margin}${block}\n`);
  }

  /** Puts text in place of an item's node and its properties. */
  private write(item: Item, text: string, { keepsProperties = false } = {}): void {
    const { source } = this;
    const { node, indicatorEnd } = item;
    const properties = keepsProperties ? undefined : node.properties;
    const isBlockBelow = isCollection(node) && node.layout === 'block' && source.startsLine(node.start);
    if (isBlockBelow) {
      // The text joins the key's line, if there is a key, and the comments between the old items stay.
      if (properties) source.replace(properties.start, properties.end, text);
      else if (indicatorEnd === undefined) source.insert(source.lineStart(node.start), `${text}\n`);
      else if (text) source.insert(indicatorEnd, ` ${text}`);
      for (const old of node.items) removeLines(source, old, { isReplaced: false });
    } else if (text === '') {
      source.remove(source.skipBack(properties?.start ?? node.start, ' '), node.end);
    } else if (node.start === node.end && !properties) {
      // In `{ note }`, the key has not even a colon.
      source.insert(node.start, item.key && indicatorEnd === undefined ? `: ${text}` : ` ${text}`);
    } else {
      source.replace(properties?.start ?? node.start, node.end, text);
    }
  }

  /** Runs `render`, and gives the place to its error about a value that the dialect cannot hold. */
  private at<Text>({ start }: { start: number }, render: () => Text): Text {
    try {
      return render();
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      throw fixtureError({ file: this.source.file, line: this.source.lineAt(start) }, error.message);
    }
  }
}
