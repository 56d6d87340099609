export function countNewlines(text: string, start = 0, end = text.length): number {
  let found = 0;
  for (let at = text.indexOf('\n', start); at !== -1 && at < end; at = text.indexOf('\n', at + 1)) found++;
  return found;
}
