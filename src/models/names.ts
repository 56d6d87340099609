import { createHash } from 'node:crypto';

/** The longest names that PostgreSQL and MySQL allow a table. */
const NAME_LIMITS = [63, 64];
/** Django ends a shortened name with this many digits of the whole name's hash. */
const HASH_DIGITS = 4;

/** A name as people type it: in any case, and with spaces or dashes for underscores. */
export const normaliseName = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');

/** What Django calls a table whose name is too long for PostgreSQL, or for MySQL. */
export function djangoShortNames(table: string): string[] {
  const exceeded = NAME_LIMITS.filter((limit) => table.length > limit);
  if (exceeded.length === 0) return [];
  const hash = createHash('md5').update(table).digest('hex').slice(0, HASH_DIGITS);
  return exceeded.map((limit) => table.slice(0, limit - HASH_DIGITS) + hash);
}

/** The same without underscores, so that camel case and snake case agree. */
export const squeezeName = (name: string): string => normaliseName(name).replaceAll('_', '');
