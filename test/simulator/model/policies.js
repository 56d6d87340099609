// Whose value a field gets when the fixture and the database differ.
import { isDeepStrictEqual as same } from 'node:util';
import { isEdited } from './world.js';

export const policyOf = ({ settings }, table, field) => settings.fieldPolicies[table]?.[field] ?? settings.policy;

/** Whether the fixture's value replaces a different one in the database. */
export function fixtureWins(world, row, { table, field, value }) {
  const { events, settings } = world;
  const policy = policyOf(world, table, field);
  if (policy !== settings.policy) events.add(`a field's own ${policy} decides`);
  if (policy === 'insert-only') return false;
  const hasChanged = !same(row.given[field], value);
  const isAsStored = same(row.values[field], row.stored[field]);
  if (policy === 'overwrite') {
    if (!isAsStored) events.add(isEdited(row, field) ? 'an edit is overwritten' : "a run's write is overwritten");
    return hasChanged || !isAsStored;
  }
  if (isEdited(row, field)) {
    events.add(hasChanged ? 'an edit conflicts with a change' : 'an edit is kept');
    return false;
  }
  if (!(field in row.given)) events.add('a field is given for the first time');
  else if (!isAsStored) events.add(hasChanged ? "a change replaces a run's write" : "a run's write stays");
  return hasChanged;
}

/** The links, changed as another list has changed between `before` and `after`. */
export function withLinkChanges(links, { before, after }) {
  const staying = links.filter((key) => after.includes(key) || !before.includes(key));
  const added = after.filter((key) => !before.includes(key));
  return [...new Set([...staying, ...added])].sort();
}

/** Under `merge`, the fixture's changes land link by link. What was an edit is still one afterwards. */
export function mergeLinks(world, row, field, listed) {
  const change = { before: row.given[field] ?? [], after: listed };
  const merged = withLinkChanges(row.values[field], change);
  if (isEdited(row, field) && !same(merged, row.values[field])) world.events.add('a change merges with an edited list');
  row.values[field] = merged;
  if (same(merged, listed)) row.ours[field] = listed;
  else if (Array.isArray(row.ours[field])) row.ours[field] = withLinkChanges(row.ours[field], change);
  row.given[field] = listed;
  row.stored[field] = listed;
}
