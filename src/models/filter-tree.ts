// Parses a filter such as `{ author__name__startswith: 'A' }` into a tree of relations, with tests on their columns.
import type { Column } from '../backends/schema.js';
import type { Filter } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { endOf, relationNamed, type Hop } from './hops.js';
import { LOOKUPS } from './lookups.js';
import type { Model } from './model.js';

/** One entry of a filter. */
export interface Test {
  /** The entry's key, for messages. */
  key: string;
  /** There are several only for a key of several columns. */
  columns: Column[];
  lookups: string[];
  value: unknown;
}

/** The tests on one model. Those that share a path share a branch, so that, as in Django, one related row must meet them all. */
export interface Branch {
  model: Model;
  tests: Test[];
  children: { hop: Hop; branch: Branch }[];
}

const filterError = (message: string): SeedError => new SeedError(message, { code: 'SEED_USAGE' });

/** At most a date's part and a comparison, as in `year__gte`. */
const areLookups = (names: string[]): boolean => names.length <= 2 && names.every((name) => LOOKUPS.includes(name));

/** The branch that a hop leads to, which is added if it is new. */
function childAlong(parent: Branch, hop: Hop): Branch {
  const existing = parent.children.find(
    (child) => child.hop.reference === hop.reference && child.hop.backward === hop.backward,
  );
  if (existing) return existing.branch;
  const branch: Branch = { model: endOf(hop), tests: [], children: [] };
  parent.children.push({ hop, branch });
  return branch;
}

const descend = (start: Branch, hops: Hop[]): Branch => hops.reduce(childAlong, start);

/** The branch of the model that has the field: this one, or an ancestor that it inherits the field from. */
function branchWithField(start: Branch, name: string): Branch {
  if (start.model.field(name)) return start;
  const ancestor = start.model.ancestors.find((model) => model.field(name));
  let branch = start;
  while (ancestor && branch.model !== ancestor && branch.model.parent) {
    branch = childAlong(branch, { reference: branch.model.parent, backward: false });
  }
  return branch;
}

/** Whether the name means the primary key rather than a column. A column may be called pk without being the whole key. */
const meansWholeKey = (model: Model, name: string): boolean =>
  name === 'pk' && model.table.primaryKey.some((column) => column !== model.column(name));

/** Follows the parts of an entry's key from `start`, and adds the entry's test to the branch at which they end. */
function addTest(start: Branch, parts: string[], entry: { key: string; value: unknown }): void {
  const { key, value } = entry;
  const [name, ...rest] = parts as [string, ...string[]];
  const branch = branchWithField(start, name);
  const { model } = branch;
  const isKey = meansWholeKey(model, name);
  const column = isKey ? undefined : model.column(name);
  const hops = isKey ? undefined : relationNamed(model, name);
  const lastHop = hops?.at(-1);

  const [nextName] = rest;
  // The related model may have a column with a lookup's name, such as `year`.
  if (hops && lastHop && nextName !== undefined && (!areLookups(rest) || endOf(lastHop).column(nextName))) {
    addTest(descend(branch, hops), rest, entry);
    return;
  }
  if (!column && !hops && name !== 'pk') {
    throw filterError(`The filter ${key} on ${model.label}: ${model.noSuchField(name)}`);
  }
  if (!areLookups(rest)) {
    const unknown = rest.find((lookup) => !LOOKUPS.includes(lookup)) ?? rest.join('__');
    throw filterError(`The filter ${key}: there is no lookup "${unknown}".${suggest(unknown, LOOKUPS)}`);
  }
  if (column) {
    branch.tests.push({ key, columns: [column], lookups: rest, value });
    return;
  }
  // With no column named, the test is on the key of the row that the path has reached.
  const end = hops ? descend(branch, hops) : branch;
  const { primaryKey } = end.model.table;
  const columns = primaryKey.length > 0 ? primaryKey : lastHop?.reference.columns;
  if (!columns) throw filterError(`The filter ${key}: ${end.model.label} has no primary key.`);
  end.tests.push({ key, columns, lookups: rest, value });
}

export function parseFilter(model: Model, filter: Filter): Branch {
  const root: Branch = { model, tests: [], children: [] };
  for (const [untrimmed, value] of Object.entries(filter)) {
    const key = untrimmed.trim();
    addTest(root, key.split('__'), { key, value });
  }
  return root;
}
