// The fixture formats, by name.
import { UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Format } from './record.js';

/** A format, with its parser, is imported only when a file needs it. */
const LOADERS = {
  json: () => import('./json/index.js').then(({ json }) => json),
  jsonl: () => import('./json/index.js').then(({ jsonLines }) => jsonLines),
  yaml: () => import('./yaml/index.js').then(({ yaml }) => yaml),
  xml: () => import('./xml/index.js').then(({ xml }) => xml),
  csv: () => import('./csv/index.js').then(({ csv }) => csv),
  tsv: () => import('./csv/index.js').then(({ tsv }) => tsv),
};

type FormatName = keyof typeof LOADERS;

export const FORMAT_NAMES = Object.keys(LOADERS) as FormatName[];

const ALIASES = new Map<string, FormatName>([
  ['yml', 'yaml'],
  ['ndjson', 'jsonl'],
]);

/** The format that an extension or a flag names, if any. */
export function formatOf(extension: string): FormatName | undefined {
  const name = extension.toLowerCase();
  return ALIASES.get(name) ?? FORMAT_NAMES.find((known) => known === name);
}

/** Like `formatOf`, but an unknown name is an error. */
export function checkFormat(name: string): FormatName {
  const known = formatOf(name);
  if (known) return known;
  const hint = suggest(name, FORMAT_NAMES) || ` The formats are ${FORMAT_NAMES.join(', ')}.`;
  throw new UsageError(`There is no format "${name}".${hint}`);
}

export function loadFormat(name: string): Promise<Format> {
  const load = LOADERS[checkFormat(name)];
  return load();
}
