// Builds the common tree from the concrete syntax tree of the `yaml` package, which has the offset of every token.
import { CST, Parser } from 'yaml';
import type { SeedError } from '../../../errors/seed-error.js';
import { fixtureError } from '../../errors.js';
import type { Source } from '../source.js';
import { valueOfItems, type Item, type Node, type Properties, type Quoting, type Tree } from './nodes.js';
import { readPlain, readTagged } from './yaml-scalars.js';

type CollectionToken = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;

const QUOTINGS = { scalar: 'plain', 'single-quoted-scalar': 'single', 'double-quoted-scalar': 'double' } as const;
const ITEM_OPENERS = new Set(['seq-item-ind', 'explicit-key-ind', 'anchor', 'tag']);

const endOf = ({ offset, source }: CST.SourceToken): number => offset + source.length;

function propertiesIn(tokens: CST.SourceToken[]): Properties | undefined {
  const anchor = tokens.find(({ type }) => type === 'anchor');
  const tag = tokens.find(({ type }) => type === 'tag');
  const present = [anchor, tag].filter((token) => token !== undefined);
  if (present.length === 0) return undefined;
  const start = Math.min(...present.map(({ offset }) => offset));
  return { start, end: Math.max(...present.map(endOf)), anchor: anchor?.source.slice(1), tag: tag?.source };
}

class TreeBuilder {
  hasAliases = false;
  private readonly anchors = new Map<string, Node>();

  constructor(private readonly source: Source) {}

  document({ start, value, offset }: CST.Document): Item {
    const marker = start.find(({ type }) => type === 'doc-start');
    const node = this.node(value, start, marker ? endOf(marker) : offset);
    return { start: marker?.offset ?? node.properties?.start ?? node.start, node };
  }

  unsupported(offset: number): SeedError {
    const place = { file: this.source.file, line: this.source.lineAt(offset) };
    return fixtureError(place, 'the YAML here is too irregular to be edited. Check its indentation and its brackets');
  }

  /** `before` holds the node's properties. A node with no text stands after those, or else at `emptyAt`. */
  private node(token: CST.Token | null | undefined, before: CST.SourceToken[], emptyAt: number): Node {
    const properties = propertiesIn(before);
    const at = properties?.end ?? emptyAt;
    const node = this.content(token ?? { type: 'scalar', offset: at, indent: 0, source: '' }, properties?.tag);
    node.properties = properties;
    if (properties?.anchor !== undefined) this.anchors.set(properties.anchor, node);
    return node;
  }

  private content(token: CST.Token, tag: string | undefined): Node {
    const start = token.offset;
    if (CST.isCollection(token)) return this.collection(token);
    if (token.type === 'alias') {
      const name = token.source.slice(1);
      const target = this.anchors.get(name);
      if (!target) throw this.unsupported(start);
      this.hasAliases = true;
      return { kind: 'alias', name, target, value: target.value, start, end: start + token.source.length };
    }
    if (!CST.isScalar(token)) throw this.unsupported(start);
    // Our reader has accepted the file, so this parser's stricter complaints are passed over.
    const { value: text } = CST.resolveAsScalar(token, false, () => undefined);
    const { quoting, end } = this.extentOf(token);
    const untagged = quoting === 'plain' ? readPlain(text) : text;
    return {
      kind: 'scalar',
      quoting,
      value: tag === undefined ? untagged : (readTagged(tag, text) ?? text),
      start,
      end,
    };
  }

  private extentOf(token: CST.FlowScalar | CST.BlockScalar): { quoting: Quoting; end: number } {
    if (token.type !== 'block-scalar') {
      return { quoting: QUOTINGS[token.type as keyof typeof QUOTINGS], end: token.offset + token.source.length };
    }
    const props = token.props as [CST.SourceToken, ...CST.SourceToken[]];
    const header = props[0].source;
    const bodyEnd = endOf(props.at(-1) as CST.SourceToken) + token.source.length;
    // Blank lines at the end are part of the value only after a "+".
    const lastLine = header.includes('+') ? bodyEnd - 1 : this.source.skipBack(bodyEnd, ' \r\n');
    return { quoting: header.startsWith('|') ? 'literal' : 'folded', end: this.source.lineEnd(lastLine) };
  }

  private collection(token: CollectionToken): Node {
    const isFlow = token.type === 'flow-collection';
    const isMap = isFlow ? token.start.source === '{' : token.type === 'block-map';
    const items: Item[] = [];
    for (const parsed of token.items as CST.CollectionItem[]) {
      const previous = items.at(-1);
      if (previous) previous.comma ??= parsed.start.find(({ type }) => type === 'comma')?.offset;
      const item = isMap ? this.pair(parsed) : this.listItem(parsed);
      if (item) items.push(item);
    }
    const kind = isMap ? 'map' : 'list';
    const value = valueOfItems(kind, items);
    const start = isFlow ? token.offset : items[0]?.start;
    const closer = isFlow ? token.end.find(({ type }) => type.startsWith('flow-')) : undefined;
    const end = isFlow ? closer && endOf(closer) : items.at(-1)?.node.end;
    if (start === undefined || end === undefined) throw this.unsupported(token.offset);
    return { kind, layout: isFlow ? 'flow' : 'block', items, value, start, end };
  }

  /** Comments after the last item come as an item of their own, for which the result is undefined. */
  private listItem(parsed: CST.CollectionItem): Item | undefined {
    const pair = parsed.sep && this.pair(parsed);
    if (pair) {
      // In `[a: 1]`, the item is a map with no brackets. As a scalar, it can only be replaced whole.
      const { start, node } = pair;
      return {
        start,
        node: { kind: 'scalar', quoting: 'plain', value: valueOfItems('map', [pair]), start, end: node.end },
      };
    }
    const opener = parsed.start.find(({ type }) => ITEM_OPENERS.has(type));
    const start = opener?.offset ?? parsed.value?.offset;
    if (start === undefined) return undefined;
    const indicatorEnd = opener?.type === 'seq-item-ind' ? endOf(opener) : undefined;
    return { start, indicatorEnd, node: this.node(parsed.value, parsed.start, indicatorEnd ?? start) };
  }

  private pair({ start: before, key, sep = [], value }: CST.CollectionItem): Item | undefined {
    const colon = sep.find(({ type }) => type === 'map-value-ind');
    const start = (before.find(({ type }) => ITEM_OPENERS.has(type)) ?? key ?? colon)?.offset;
    if (start === undefined) return undefined;
    const keyNode = this.node(key, before, start);
    const indicatorEnd = colon && endOf(colon);
    const node = this.node(value, sep, indicatorEnd ?? keyNode.end);
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- js-yaml turns any key into text in this way.
    const name = String(keyNode.value);
    return {
      start,
      key: { name, node: keyNode },
      isMerge: name === '<<' && key?.type === 'scalar',
      indicatorEnd,
      node,
    };
  }
}

export function parseYamlTree(source: Source): Tree {
  const builder = new TreeBuilder(source);
  const documents: Item[] = [];
  // The parser takes a lone carriage return for no line break. A line feed in its place keeps every offset.
  for (const token of new Parser().parse(source.text.replace(/\r(?!\n)/g, '\n'))) {
    if (token.type === 'error') throw builder.unsupported(token.offset);
    if (token.type === 'document') documents.push(builder.document(token));
  }
  // What is added to a file that has only `---` and comments goes after those.
  const items = documents.slice(0, documents.findLastIndex(({ node }) => node.end > node.start) + 1);
  const value = valueOfItems('list', items);
  const end = source.text.length;
  return { root: { kind: 'list', layout: 'documents', items, value, start: 0, end }, hasAliases: builder.hasAliases };
}
