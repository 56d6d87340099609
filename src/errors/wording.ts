import { distance } from 'fastest-levenshtein';

/** ` Did you mean "title"?`, or nothing when no candidate is close. */
export function suggest(word: string, candidates: Iterable<string>): string {
  const mostEdits = Math.max(2, Math.floor(word.length / 3));
  let closest: string | undefined;
  let fewestEdits = mostEdits + 1;
  for (const candidate of candidates) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    // A short candidate is a few edits from any short word, without being like it.
    if (edits < fewestEdits && edits < candidate.length) {
      closest = candidate;
      fewestEdits = edits;
    }
  }
  return closest === undefined ? '' : ` Did you mean "${closest}"?`;
}

/** Puts a comma before each group of three digits. `toLocaleString` takes longer to start than a small load takes to run. */
export const withCommas = (number: number): string => String(number).replace(/\B(?=(\d{3})+$)/g, ',');

/** A number with its noun, such as "1 row" or "1,200 rows". */
export function count(number: number, noun: string): string {
  return `${withCommas(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** Cuts `text` to at most `length` characters, of which the last is then an ellipsis. */
export function shorten(text: string, length = 80): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

/** Ends `text` with a full stop unless it ends a sentence already. */
export function sentence(text: string): string {
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

/** Puts the advice, if there is any, on a line below `text`. */
export const withAdvice = (text: string, advice: string | undefined): string => (advice ? `${text}\n${advice}` : text);
