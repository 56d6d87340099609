import { UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Format } from './record.js';

/** Each is imported when a file needs it. */
const FORMATS: Record<string, () => Promise<Format>> = {
  json: async () => (await import('./json.js')).json,
  jsonl: async () => (await import('./json.js')).jsonLines,
  yaml: async () => (await import('./yaml.js')).yaml,
  xml: async () => (await import('./xml.js')).xml,
  csv: async () => (await import('./csv.js')).separatedBy(','),
  tsv: async () => (await import('./csv.js')).separatedBy('\t'),
};

const ALIASES: Record<string, string> = { yml: 'yaml', ndjson: 'jsonl' };

export const FORMAT_NAMES = Object.keys(FORMATS);

/** The format that an extension or a flag names, if any. */
export function formatOf(extension: string): string | undefined {
  const name = extension.toLowerCase();
  return FORMAT_NAMES.find((known) => known === name || known === ALIASES[name]);
}

export function checkFormat(name: string): string {
  const known = formatOf(name);
  if (known) return known;
  const hint = suggest(name, FORMAT_NAMES) || ` The formats are ${FORMAT_NAMES.join(', ')}.`;
  throw new UsageError(`There is no format "${name}".${hint}`);
}

export function loadFormat(name: string): Promise<Format> {
  return (FORMATS[checkFormat(name)] as () => Promise<Format>)();
}
