/** How many line feeds `text` has from `start` up to, but not including, `end`. */
export function countNewlines(text: string, start = 0, end = text.length): number {
  let count = 0;
  let at = text.indexOf('\n', start);
  while (at !== -1 && at < end) {
    count++;
    at = text.indexOf('\n', at + 1);
  }
  return count;
}
