import { distance } from 'fastest-levenshtein';

/** ` Did you mean "title"?`, or nothing when no candidate is close. */
export function suggest(word: string, candidates: Iterable<string>): string {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const gap = distance(word.toLowerCase(), candidate.toLowerCase());
    if (gap < bestDistance && gap < candidate.length) [best, bestDistance] = [candidate, gap];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

// toLocaleString takes longer to start than a small load does to run.
export const withCommas = (number: number): string => String(number).replace(/\B(?=(\d{3})+$)/g, ',');

export function count(number: number, noun: string): string {
  return `${withCommas(number)} ${noun}${number === 1 ? '' : 's'}`;
}

export function shorten(text: string, length = 80): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

/** Ends `text` with a full stop unless it ends a sentence already. */
export function sentence(text: string): string {
  return /[.?!]$/.test(text) ? text : `${text}.`;
}
