// Parses JSON as JSON5, which has all that our reader allows: comments, trailing commas, NaN and Infinity.
import { parse, tokenize, type ValueNode } from '@humanwhocodes/momoa';
import { parseRelaxedJson } from '../../../values/json.js';
import type { Source } from '../source.js';
import { valueOfItems, type Item, type Node, type Tree } from './nodes.js';

const OPTIONS = { mode: 'json5' } as const;
const SPACE_AND_COMMENTS = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y;

/** The parser takes one value at a time, and JSON Lines has many. */
function* topLevelRanges(text: string): Generator<{ start: number; end: number }> {
  let depth = 0;
  let start = 0;
  for (const { type, loc } of tokenize(text, OPTIONS)) {
    if (type === 'LBrace' || type === 'LBracket') {
      if (depth === 0) start = loc.start.offset;
      depth++;
    } else if (type === 'RBrace' || type === 'RBracket') {
      depth--;
      if (depth === 0) yield { start, end: loc.end.offset };
    }
  }
}

function commaAfter(source: Source, { end }: Node): number | undefined {
  const next = end + source.match(SPACE_AND_COMMENTS, end).length;
  return source.text[next] === ',' ? next : undefined;
}

/** `base` is the offset in the file from which the parser counted. */
function convert(source: Source, parsed: ValueNode, base: number): Node {
  const start = base + parsed.loc.start.offset;
  const end = base + parsed.loc.end.offset;
  if (parsed.type === 'String') return { kind: 'scalar', quoting: 'double', value: parsed.value, start, end };
  if (parsed.type !== 'Array' && parsed.type !== 'Object') {
    return { kind: 'scalar', quoting: 'plain', value: parseRelaxedJson(source.text.slice(start, end)), start, end };
  }
  const children = parsed.type === 'Array' ? parsed.elements : parsed.members;
  const items = children.map((child): Item => {
    const node = convert(source, child.value, base);
    const comma = commaAfter(source, node);
    if (child.type === 'Element') return { start: node.start, node, comma };
    const key = convert(source, child.name as ValueNode, base);
    return { start: key.start, key: { name: key.value as string, node: key }, node, comma };
  });
  const kind = parsed.type === 'Array' ? 'list' : 'map';
  return { kind, layout: 'flow', items, value: valueOfItems(kind, items), start, end };
}

export function parseJsonTree(source: Source): Tree {
  const { text } = source;
  const items = [...topLevelRanges(text)].map(({ start, end }): Item => {
    const { body } = parse(text.slice(start, end), OPTIONS);
    return { start, node: convert(source, body, start) };
  });
  const value = valueOfItems('list', items);
  return { root: { kind: 'list', layout: 'sequence', items, value, start: 0, end: text.length }, hasAliases: false };
}
