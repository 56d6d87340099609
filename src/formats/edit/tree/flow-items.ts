// Removes and adds the items of a collection that has brackets, and keeps its commas right.
import type { Source } from '../source.js';
import { insertLines, removeLines } from './lines.js';
import { FRONT, type CollectionNode, type Item, type ItemEdits } from './nodes.js';

/** The rest of a line that has nothing more but comments. */
const REST_OF_LINE = /(?:[ \t]|\/\*(?:(?!\*\/).)*\*\/)*(?:(?:#|\/\/).*)?\r?\n/y;
const WHITE_SPACE = /\s*/y;
const COMMA_AND_SPACE = /^\s*,\s*$/;

function endWithComma({ comma, node }: Item): number {
  return comma === undefined ? node.end : comma + 1;
}

function hasOwnLines(source: Source, item: Item): boolean {
  const end = endWithComma(item);
  const isCommaOnLine = source.lineAt(end) === source.lineAt(item.node.end);
  return source.startsLine(item.start) && isCommaOnLine && source.match(REST_OF_LINE, end) !== '';
}

/** The comma and the space to put between items that stand beside the one at `index`. */
function separatorAt(source: Source, items: Item[], index: number, usual: string): string {
  const right = items[Math.max(index, 1)];
  const left = items[Math.max(index, 1) - 1];
  if (!left || !right) return usual;
  const gap = source.text.slice(left.node.end, right.start);
  if (COMMA_AND_SPACE.test(gap)) return gap.replaceAll('\r', '');
  return source.startsLine(right.start) ? `,\n${source.indentAt(right.start)}` : usual;
}

/** Removes an item that shares a line, with its comma and the space on one side. `isTail` means that none follows. */
function removeInline(source: Source, item: Item, previous: Item | undefined, { isTail }: { isTail: boolean }): void {
  const end = endWithComma(item);
  const restOfLine = source.match(REST_OF_LINE, end);
  const keepsLineEnd = previous ? restOfLine !== '' : restOfLine.trim() !== '';
  if (!isTail && !keepsLineEnd) {
    source.remove(item.start, end + source.match(WHITE_SPACE, end).length);
    return;
  }
  const followsDirectly = previous && COMMA_AND_SPACE.test(source.text.slice(previous.node.end, item.start));
  if (followsDirectly) source.remove(endWithComma(previous), end);
  else source.remove(source.startsLine(item.start) ? item.start : source.skipBack(item.start, ' \t'), end);
}

/** Whether a comment stands between a collection's brackets, other than those that would go with its items. */
export function hasLooseComments(source: Source, { items, start, end }: CollectionNode): boolean {
  let gapStart = start + 1;
  let gaps = '';
  for (const item of items) {
    gaps += source.text.slice(gapStart, item.start);
    gapStart = hasOwnLines(source, item) ? source.nextLineStart(item.node.end) : item.node.end;
  }
  return /[^\s,]/.test(gaps + source.text.slice(gapStart, end - 1));
}

export function editFlowItems(source: Source, { items }: CollectionNode, edits: ItemEdits): void {
  const { removed, inserted, separator } = edits;
  const hasTrailingComma = items.at(-1)?.comma !== undefined;
  const lastIndex = items.findLastIndex((_item, index) => !removed.has(index) || inserted.has(index));

  const first = items[0] as Item;
  const leadingSeparator = hasOwnLines(source, first)
    ? `,\n${source.indentAt(first.start)}`
    : separatorAt(source, items, 0, separator);
  for (const text of inserted.get(FRONT) ?? []) source.insert(first.start, text + leadingSeparator);

  for (const [index, item] of items.entries()) {
    const texts = inserted.get(index);
    const isRemoved = removed.has(index);
    const endsWithComma = index < lastIndex || hasTrailingComma;
    const { start, comma, node } = item;
    if (!texts && !isRemoved) {
      if (!endsWithComma && comma !== undefined) source.remove(comma, comma + 1);
    } else if (hasOwnLines(source, item)) {
      if (isRemoved) removeLines(source, item, { isReplaced: texts !== undefined });
      else if (comma === undefined) source.insert(node.end, ',');
      if (!texts) continue;
      const commaAfter = (at: number): string => (endsWithComma || at < texts.length - 1 ? ',' : '');
      const lines = texts.map((text, at) => source.indentAt(start) + text + commaAfter(at));
      insertLines(source, lines, { items, index, isRemoved, offset: source.nextLineStart(node.end) });
    } else if (texts) {
      // The new items go before the old one's comma, which then serves the last of them.
      const between = separatorAt(source, items, index, separator);
      if (isRemoved) source.replace(start, node.end, texts.join(between));
      else source.insert(node.end, between + texts.join(between));
      if (!endsWithComma && comma !== undefined) source.remove(comma, comma + 1);
    } else {
      removeInline(source, item, items[index - 1], { isTail: index > lastIndex });
    }
  }
}
