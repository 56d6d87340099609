// Removes and adds a collection's items, be they rows, links or pairs. Comments on lines of their own stay.
import type { Source } from '../source.js';
import { editFlowItems } from './flow-items.js';
import { FRONT, type CollectionNode, type Item, type ItemEdits } from './nodes.js';
import { insertLines, removeLines } from './lines.js';

/** The indentation for the later lines of an item that is written beside the one at `index`. */
export function marginAt(source: Source, { items, layout }: CollectionNode, index: number): string {
  const item = items[Math.max(index, 0)];
  if (!item) return '';
  return layout === 'block' ? ' '.repeat(source.columnAt(item.start)) : source.indentAt(item.start);
}

/**
 * The first item of a block may share its line with a dash, which has to stay. If that item goes, what follows moves
 * up to the dash. This returns how many items it has dealt with.
 */
function removeAfterDash(source: Source, node: CollectionNode, { removed, inserted }: ItemEdits): number {
  const [first] = node.items;
  if (!first || !removed.has(0) || source.startsLine(first.start)) return 0;
  const texts: string[] = [];
  let end = source.lineStart(first.start);
  let count = 0;
  for (const item of node.items) {
    if (!removed.has(count) || source.lineStart(item.start) !== end) break;
    end = source.nextLineStart(item.node.end);
    texts.push(...(inserted.get(count) ?? []));
    count++;
  }
  if (texts.length > 0) source.replace(first.start, end, `${texts.join(`\n${marginAt(source, node, 0)}`)}\n`);
  else source.remove(first.start, end + source.indentAt(end).length);
  return count;
}

/** Where the comments end that follow an item and are indented as part of it. */
function endOfComments(source: Source, item: Item): number {
  const column = source.columnAt(item.start);
  let end = source.nextLineStart(item.node.end);
  for (;;) {
    const indent = source.indentAt(end).length;
    if (indent <= column || source.text[end + indent] !== '#') return end;
    end = source.nextLineStart(end);
  }
}

function editLineItems(source: Source, node: CollectionNode, edits: ItemEdits): void {
  const { items } = node;
  const margin = marginAt(source, node, 0);
  const leading = edits.inserted.get(FRONT) ?? [];
  for (const text of leading) source.insert(items[0]?.start ?? node.end, `${text}\n${margin}`);

  const handledCount = removeAfterDash(source, node, edits);
  for (const [index, item] of items.entries()) {
    if (index < handledCount) continue;
    const texts = edits.inserted.get(index);
    const isRemoved = edits.removed.has(index);
    if (isRemoved) removeLines(source, item, { isReplaced: texts !== undefined });
    if (!texts) continue;
    const lines = texts.map((text) => (node.layout === 'documents' ? `---\n${text}` : margin + text));
    insertLines(source, lines, { items, index, isRemoved, offset: endOfComments(source, item) });
  }
}

/** JSON's bare sequence may have several objects on a line. Those go one by one, and new ones follow the line. */
function removeWithinLines(source: Source, { items }: CollectionNode, { removed }: ItemEdits): Set<number> {
  const wholeLines = new Set(removed);
  for (const index of removed) {
    const { start, node } = items[index] as Item;
    const next = items[index + 1];
    if (source.startsLine(start) && (!next || source.lineAt(next.start) > source.lineAt(node.end))) continue;
    source.remove(start, node.end);
    wholeLines.delete(index);
  }
  return wholeLines;
}

/** A block must keep an item or gain one, and a flow collection must have had one. */
export function editItems(source: Source, node: CollectionNode, edits: ItemEdits): void {
  const inserted = new Map(edits.inserted);
  const leading = inserted.get(FRONT);
  if (leading && edits.removed.has(0)) {
    inserted.set(0, [...leading, ...(inserted.get(0) ?? [])]);
    inserted.delete(FRONT);
  }
  if (node.layout === 'flow') editFlowItems(source, node, { ...edits, inserted });
  else if (node.layout !== 'sequence') editLineItems(source, node, { ...edits, inserted });
  else editLineItems(source, node, { ...edits, inserted, removed: removeWithinLines(source, node, edits) });
}
