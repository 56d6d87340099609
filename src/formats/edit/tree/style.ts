// Works out how existing nodes are written, so that new values can be written alike.
import { isRawObject, type Raw } from '../../../values/types.js';
import type { Source } from '../source.js';
import type { Dialect } from './dialects.js';
import { isBlockScalar, type CollectionNode, type Item, type Node, type ScalarNode } from './nodes.js';
import type { ScalarStyle } from './scalar-style.js';

export interface CollectionStyle {
  kind: 'list' | 'map';
  /** Between brackets, the items are either `inline`, or have `lines` of their own. */
  layout: 'block' | 'inline' | 'lines';
  /** The items' indentation, beyond that of the collection's key, dash or closing bracket. */
  indent: string;
  /** A block starts on the line below its dash. */
  startsBelow?: boolean;
  hasTrailingComma?: boolean;
  /** What stands just inside the brackets. */
  padding: string;
  /** The comma and the colon, each with its spaces. */
  separator: string;
  colon: string;
  key?: ScalarStyle;
  /** By key. A list has only the style of its first item, under `undefined`. */
  children: Map<string | undefined, Style | undefined>;
}

export type Style = ScalarStyle | CollectionStyle;

export const DEFAULT_INDENT = '  ';
const SPACES = / */y;
const COLON = / ?: ?/y;

function kindOf(value: Raw | undefined): Style['kind'] {
  if (Array.isArray(value)) return 'list';
  return isRawObject(value) ? 'map' : 'scalar';
}

/** Whether a sibling's style would suit a value, which has none of its own to follow. */
function suits(style: Style | undefined, value: Raw): boolean {
  if (style?.kind === 'scalar') return typeof value === 'string' && typeof style.sample === 'string' && !style.block;
  if (style?.kind !== kindOf(value)) return false;
  return !Array.isArray(value) || style.children.get(undefined)?.kind === kindOf(value[0]);
}

export class Styles {
  constructor(
    private readonly source: Source,
    private readonly dialect: Dialect,
  ) {}

  /** The style of an item's value. An empty collection shows none. */
  of({ node, start }: Item): Style | undefined {
    if (node.kind !== 'alias') return this.ofNode(node, this.source.columnAt(start));
    // A block's indentation means nothing at its alias.
    const { target } = node;
    const isBlock = isBlockScalar(target) || ('layout' in target && target.layout === 'block');
    return isBlock ? undefined : this.ofNode(target, 0);
  }

  /** The style for a value inside `parent`: `preferred` if that fits, else a sibling's, else one like the parent's. */
  choose(value: Raw, parent: CollectionStyle, preferred: Style | undefined): Style | undefined {
    const kind = kindOf(value);
    const isAllowed = (style?: Style): boolean =>
      style?.kind === kind && (parent.layout === 'block' || !('layout' in style) || style.layout !== 'block');
    if (isAllowed(preferred)) return preferred;
    const sibling = [...parent.children.values()].find((style) => isAllowed(style) && suits(style, value));
    if (sibling || kind === 'scalar') return sibling;

    const holdsMaps = Array.isArray(value) && value.some(isRawObject);
    const isNestedObject = kind === 'map' && parent.kind === 'map' && parent.layout === 'lines';
    const { separator, colon, key } = parent;
    if (!holdsMaps && !isNestedObject) return { ...this.inline(kind, parent), separator, colon, key };
    const indent = parent.indent || DEFAULT_INDENT;
    return { ...this.inline(kind, parent), separator, colon, key, layout: parent.layout, indent };
  }

  /** The style of a whole document, where there is none to follow. */
  forDocument(kind: CollectionStyle['kind']): CollectionStyle {
    const style = this.inline(kind);
    return this.dialect.hasBlocks
      ? { ...style, layout: 'block' }
      : { ...style, layout: 'lines', indent: DEFAULT_INDENT };
  }

  inline(kind: CollectionStyle['kind'], parent?: CollectionStyle): CollectionStyle {
    const { space, hasBlocks } = this.dialect;
    const usualPadding = hasBlocks ? ' ' : '';
    const mapPadding = parent?.kind === 'map' && parent.layout === 'inline' ? parent.padding : usualPadding;
    const padding = kind === 'map' ? mapPadding : '';
    return {
      kind,
      layout: 'inline',
      indent: '',
      padding,
      separator: `,${space}`,
      colon: `:${space}`,
      children: new Map(),
    };
  }

  /** `column` is that of the collection's key or dash. */
  ofCollection(node: CollectionNode, column: number): CollectionStyle {
    const style = this.inline(node.kind);
    const [first] = node.items;
    if (!first) return style;
    for (const item of node.kind === 'map' ? node.items : [first]) style.children.set(item.key?.name, this.of(item));
    if (first.key?.node.kind === 'scalar') style.key = this.ofScalar(first.key.node, 0);
    if (node.layout === 'flow') return { ...style, ...this.flowSpacing(node, first) };
    const indent = ' '.repeat(Math.max(0, this.source.columnAt(first.start) - column));
    return { ...style, layout: 'block', indent, startsBelow: !node.properties && this.source.startsLine(first.start) };
  }

  private ofNode(node: Node, column: number): Style | undefined {
    if (node.kind === 'scalar') return this.ofScalar(node, column);
    return node.kind === 'alias' || node.items.length === 0 ? undefined : this.ofCollection(node, column);
  }

  private ofScalar(node: ScalarNode, column: number): ScalarStyle {
    const style: ScalarStyle = { kind: 'scalar', quoting: node.quoting, sample: node.value };
    if (!isBlockScalar(node)) return style;
    const body = this.source.text.slice(this.source.nextLineStart(node.start), node.end);
    const lines = body.split(/\r?\n/).filter((line) => line.trim() !== '');
    const depth = lines.reduce((least, line) => Math.min(least, line.search(/[^ ]/)), Infinity);
    const indent = lines.length > 0 && depth > column ? ' '.repeat(depth - column) : DEFAULT_INDENT;
    const isWrapped = typeof node.value === 'string' && lines.length > node.value.split('\n').filter(Boolean).length;
    const longest = lines.reduce((most, line) => Math.max(most, line.length - depth), 0);
    return { ...style, block: { indent, width: isWrapped ? longest : Infinity } };
  }

  private flowSpacing(node: CollectionNode, first: Item): Partial<CollectionStyle> {
    const { source, dialect } = this;
    // In YAML, only a quoted key may do without the space.
    const ownColon = first.key && !dialect.hasBlocks ? source.match(COLON, first.key.node.end) : '';
    const colon = ownColon || `:${dialect.space}`;
    const second = node.items[1];
    const hasInlineComma = second && first.comma !== undefined && !source.startsLine(second.start);
    const isSpaced = hasInlineComma ? source.text[(first.comma as number) + 1] === ' ' : colon.endsWith(' ');
    const separator = isSpaced ? ', ' : ',';
    if (!source.startsLine(first.start)) return { colon, separator, padding: source.match(SPACES, node.start + 1) };

    const closer = node.end - 1;
    const margin = source.indentAt(source.startsLine(closer) ? closer : node.start);
    const indent = source.indentAt(first.start).slice(margin.length);
    return { colon, separator, layout: 'lines', indent, hasTrailingComma: node.items.at(-1)?.comma !== undefined };
  }
}
