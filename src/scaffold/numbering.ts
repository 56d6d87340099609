// How the name of a new migration starts, given the name of the last one.

/** A year, and then as many as there are of month, day, hour, minute and second, each perhaps after a separator. */
const DATE =
  /^((?:19|20)\d\d)([-_.]?)(0[1-9]|1[0-2])([-_.]?)([0-2]\d|3[01])(?:([-_.T]?)([01]\d|2[0-3])([-_.]?)([0-5]\d)(?:([-_.]?)([0-5]\d)(\d{3})?)?)?(?!\d)/;
/** A date with a counter for that day after it, as in `20240131_002` or `2024013102`. */
const DATE_AND_COUNTER = /^((?:19|20)\d\d[-_.]?(?:0[1-9]|1[0-2])[-_.]?(?:[0-2]\d|3[01]))([-_.]?)(\d+)/;
/** Seconds or milliseconds since 1970, from 2011 on. */
const EPOCH = /^1[3-9]\d{8}(\d{3})?(?!\d)/;

const increment = (digits: string): string => String(BigInt(digits) + 1n).padStart(digits.length, '0');

/** `pattern` with its digits replaced by the first of these. */
function withDigits(pattern: string, digits: string): string {
  const remaining = digits.split('');
  return pattern.replace(/\d/g, () => remaining.shift() ?? '0');
}

const digitsOf = (text: string): string => text.replace(/\D/g, '');

/** The present in the form of `last`, or if that would not sort after it, what follows `last`. */
function laterOf(last: string, present: string): string {
  const candidate = withDigits(last, present);
  return candidate > last ? candidate : withDigits(last, increment(digitsOf(last)));
}

/** The part of `last` that orders it, and what takes its place in the next name. */
function advance(last: string, now: Date): { used: string; next: string } | undefined {
  const present = digitsOf(now.toISOString());
  const date = DATE.exec(last);
  const [, day = '', separator = '', counter = ''] = DATE_AND_COUNTER.exec(last) ?? [];
  const hasTime = date?.[7] !== undefined;
  // In `20240131_0002`, the last part is more likely a counter than two minutes past midnight.
  if (counter && (!hasTime || /^00\d\d$/.test(counter))) {
    const today = withDigits(day, present);
    const first = '1'.padStart(counter.length, '0');
    const next = today > day ? today + separator + first : day + separator + increment(counter);
    return { used: day + separator + counter, next };
  }
  if (date && hasTime) return { used: date[0], next: laterOf(date[0], present) };
  // Two migrations of one day share its date, and their titles then decide the order.
  if (date) return { used: date[0], next: [date[0], withDigits(date[0], present)].sort().at(-1) as string };

  const epoch = EPOCH.exec(last)?.[0];
  if (epoch) return { used: epoch, next: laterOf(epoch, String(now.getTime())) };
  const [used, letters, number] = /^(\p{L}?)(\d+)/u.exec(last) ?? [];
  return used && number ? { used, next: `${letters}${increment(number)}` } : undefined;
}

/** The name for a migration with this title that is to follow `last`, unless `last` has no number. */
export function nameAfter(last: string, title: string, now: Date): string | undefined {
  const { used, next } = advance(last, now) ?? {};
  if (used === undefined) return undefined;
  const separator = /^[-_.]+/.exec(last.slice(used.length))?.[0] ?? '_';
  const name = `${next}${separator}${title}`;
  if (name > last) return name;
  // The date is the same, or the counter has outgrown its digits, so a mark must put the title after the last one.
  // A letter sorts after any digit or capital.
  const lastTitle = last.slice(used.length + separator.length);
  const mark = 'z'.repeat((/^z*/.exec(lastTitle)?.[0].length ?? 0) + 1);
  return `${used}${separator}${mark}${separator}${title}`;
}
