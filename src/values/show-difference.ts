// Puts two values of one field side by side, so that a reader sees where they differ.
import { hidePasswords } from '../errors/secrets.js';
import { stringifyJson } from './json.js';
import { isSecret, showField, showRaw } from './show.js';

/** Two texts up to this length are shown whole. */
const SHORT_LENGTH = 80;
/** How many characters are shown on each side of a difference, and at each end of a long one. */
const CONTEXT = 30;
/** How many times a long difference is halved in search of separate ones. */
const MAX_SPLITS = 2;
/** A difference is split where both texts have this many characters in common. */
const ANCHOR_LENGTH = 2 * CONTEXT;
/** Where those characters are sought. The middle may itself have changed. */
const ANCHOR_FRACTIONS = [0.5, 0.25, 0.75];

/** Characters that show as nothing or as a plain space, or that a terminal would obey. */
const INVISIBLE = /(?! )[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;
const NOT_ASCII = /[^ -~]/gu;

/** A part of a text, without the character at `end`. */
interface Range {
  start: number;
  end: number;
}

/** The parts of two texts that differ. */
interface Difference {
  old: Range;
  new: Range;
}

/** A place where two texts are alike. */
interface Anchor {
  oldIndex: number;
  newIndex: number;
}

const escapeCharacter = (character: string): string =>
  character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

function wholeText(value: unknown): string {
  try {
    // An excerpt could start inside a URL, where the password would no longer be recognised.
    return hidePasswords(stringifyJson(value));
  } catch {
    return showRaw(value);
  }
}

/** The ranges without what they both start and end with. */
function trim(oldText: string, newText: string, difference: Difference): Difference {
  const old = { ...difference.old };
  const next = { ...difference.new };
  const bothHaveText = (): boolean => old.start < old.end && next.start < next.end;
  while (bothHaveText() && oldText[old.start] === newText[next.start]) {
    old.start++;
    next.start++;
  }
  while (bothHaveText() && oldText[old.end - 1] === newText[next.end - 1]) {
    old.end--;
    next.end--;
  }
  return { old, new: next };
}

/** Where a stretch of the old range, at this fraction of its length, is found in the new range too. */
function findAnchor(
  oldText: string,
  newText: string,
  { old, new: next }: Difference,
  fraction: number,
): Anchor | undefined {
  const offset = Math.floor((old.end - old.start - ANCHOR_LENGTH) * fraction);
  const oldIndex = old.start + offset;
  const stretch = oldText.slice(oldIndex, oldIndex + ANCHOR_LENGTH);
  const expected = next.start + offset;
  const [newIndex] = [newText.indexOf(stretch, expected), newText.lastIndexOf(stretch, expected)]
    .filter((index) => index >= next.start && index + ANCHOR_LENGTH <= next.end)
    .sort((a, b) => Math.abs(a - expected) - Math.abs(b - expected));
  return newIndex === undefined ? undefined : { oldIndex, newIndex };
}

/** The separate differences within these ranges. */
function findDifferences(oldText: string, newText: string, within: Difference, splits: number): Difference[] {
  const difference = trim(oldText, newText, within);
  const { old, new: next } = difference;
  if (old.start === old.end && next.start === next.end) return [];
  if (splits === 0 || old.end - old.start < 2 * ANCHOR_LENGTH) return [difference];

  const anchor = ANCHOR_FRACTIONS.map((fraction) => findAnchor(oldText, newText, difference, fraction)).find(Boolean);
  if (!anchor) return [difference];
  const before = { old: { ...old, end: anchor.oldIndex }, new: { ...next, end: anchor.newIndex } };
  const after = { old: { ...old, start: anchor.oldIndex }, new: { ...next, start: anchor.newIndex } };
  return [before, after].flatMap((half) => findDifferences(oldText, newText, half, splits - 1));
}

/** The text around both ends of each range, with an ellipsis for each part that is left out. */
function excerpt(text: string, ranges: Range[]): string {
  let shown = '';
  let shownUpTo = 0;
  for (const index of ranges.flatMap(({ start, end }) => [start, end])) {
    const start = Math.max(shownUpTo, index - CONTEXT);
    if (start > shownUpTo) shown += '…';
    shownUpTo = index + CONTEXT;
    shown += text.slice(start, shownUpTo);
  }
  return (shownUpTo < text.length ? `${shown}…` : shown).toWellFormed();
}

function excerpts(oldText: string, newText: string): [string, string] {
  if (Math.max(oldText.length, newText.length) <= SHORT_LENGTH) return [oldText, newText];
  const whole = { old: { start: 0, end: oldText.length }, new: { start: 0, end: newText.length } };
  const found = findDifferences(oldText, newText, whole, MAX_SPLITS);
  const differences = found.length > 0 ? found : [whole];
  const oldRanges = differences.map((difference) => difference.old);
  const newRanges = differences.map((difference) => difference.new);
  return [excerpt(oldText, oldRanges), excerpt(newText, newRanges)];
}

/** Two different values of a field, for a message. Unless they are secret, the two never look the same. */
export function showDifference(field: string, oldValue: unknown, newValue: unknown): [old: string, new: string] {
  if (isSecret(field, oldValue) || isSecret(field, newValue)) {
    return [showField(field, oldValue), showField(field, newValue)];
  }
  const oldText = wholeText(oldValue);
  const newText = wholeText(newValue);
  // An accent looks the same whether it is part of its letter or follows it.
  const looksAlike = oldText !== newText && oldText.normalize() === newText.normalize();
  const escape = (text: string): string => text.replace(looksAlike ? NOT_ASCII : INVISIBLE, escapeCharacter);
  const [oldShown, newShown] = excerpts(escape(oldText), escape(newText));
  // JSON's null and SQL's are written alike, and so are two URLs once their passwords are hidden.
  return [oldShown, oldShown === newShown ? `${newShown} (with a difference that cannot be shown)` : newShown];
}
