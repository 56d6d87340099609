// Breaks generated code into lines.
import type { Call } from './calls.js';
import { objectLiteral } from './literals.js';

const LINE_WIDTH = 100;
/** What a line needs for the code around a list of names. */
const ROOM_AROUND_NAMES = 40;

function multilineObject(lines: string[], indent: string): string {
  return `{\n${lines.map((line) => `${indent}  ${line}\n`).join('')}${indent}}`;
}

/** The call's objects, without the empty ones at its end. */
function objectArguments({ lookup, defaults, options }: Call): string[][] {
  if (options.length > 0) return [lookup, defaults, options];
  return defaults.length > 0 ? [lookup, defaults] : [lookup];
}

/**
 * A call's arguments between `opening` and `closing`, on one line if they fit. Otherwise the defaults get a line for
 * each member, and if the first line is still too long, so does the lookup.
 */
export function layOutCall(call: Call, around: { opening: string; closing: string; indent: string }): string {
  const { opening, closing, indent } = around;
  const layOut = (expanded: string[][]): string => {
    const objects = objectArguments(call).map((members) => {
      if (members.length === 0 || !expanded.includes(members)) return objectLiteral(members);
      const lines = members.map((member) => `${member},`);
      return multilineObject(lines, indent);
    });
    return `${indent}${opening}${call.table}, ${objects.join(', ')}${closing}\n`;
  };
  const firstLineFits = (text: string): boolean => text.indexOf('\n') <= LINE_WIDTH;

  const oneLine = layOut([]);
  if (firstLineFits(oneLine)) return oneLine;
  const defaultsExpanded = layOut([call.defaults]);
  return firstLineFits(defaultsExpanded) ? defaultsExpanded : layOut([call.lookup, call.defaults]);
}

/** Fills lines with the words. A word that is longer than `width` gets a line of its own. */
function wrapWords(words: string[], width: number): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** `{ a, b }`, over as many lines as it takes. */
export function layOutNames(names: string[], indent: string): string {
  const oneLine = objectLiteral(names);
  if (indent.length + oneLine.length < LINE_WIDTH - ROOM_AROUND_NAMES) return oneLine;
  const words = names.map((name) => `${name},`);
  // Each line is indented by two more spaces, and ends before the last column.
  return multilineObject(wrapWords(words, LINE_WIDTH - indent.length - 3), indent);
}
