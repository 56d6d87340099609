// Removes and adds items that have lines to themselves. Items that blank lines set apart stay so.
import type { Source } from '../source.js';
import type { Item } from './nodes.js';

function followsBlankLine(source: Source, { start }: Item): boolean {
  const lineStart = source.lineStart(start);
  return lineStart > 0 && source.isBlankLine(lineStart - 1);
}

/** Removes an item's lines, with its trailing comment. */
export function removeLines(source: Source, item: Item, { isReplaced }: { isReplaced: boolean }): void {
  const end = source.nextLineStart(item.node.end);
  const leavesTwoBlankLines = !isReplaced && followsBlankLine(source, item) && source.isBlankLine(end);
  source.remove(source.lineStart(item.start), leavesTwoBlankLines ? source.nextLineStart(end) : end);
}

interface InsertionPlace {
  items: Item[];
  /** The item that the new ones follow, or if it `isRemoved`, replace. */
  index: number;
  isRemoved: boolean;
  offset: number;
}

export function insertLines(
  source: Source,
  texts: string[],
  { items, index, isRemoved, offset }: InsertionPlace,
): void {
  const item = items[index] as Item;
  const neighbour = items[Math.max(index, 1)];
  // After a scalar that keeps its final blank lines, one more would change the value.
  const endsInBlankLine = source.isBlankLine(item.node.end);
  const isSpaced = !item.key && neighbour && followsBlankLine(source, neighbour) && !endsInBlankLine;
  const gap = isSpaced ? '\n' : '';
  source.insert(offset, `${isRemoved ? '' : gap}${texts.join(`\n${gap}`)}\n`);
}
