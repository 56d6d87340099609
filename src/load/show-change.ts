// How plans and logs spell a reported row and its fields. Secrets are hidden here.
import { HIDDEN } from '../errors/secrets.js';
import { withCommas } from '../errors/wording.js';
import { rowName } from '../models/row-name.js';
import { showDifference } from '../values/show-difference.js';
import { isSecret, showField } from '../values/show.js';
import { NEW_ROW, type FieldChange, type NaturalKeyFields, type RowChange } from './report.js';

/** How many added links, and how many removed ones, are named unless the caller says otherwise. */
const LINKS_NAMED = 10;

/** Whether a part of a name has been hidden or cut, so that two rows could have it. */
const isPartial = (name: string): boolean => name.includes(HIDDEN) || name.includes('…');

/** `blog.tag (slug "news")`. The primary key is shown where the natural key cannot tell the row from others. */
export function showRowName({ model, key, naturalKey }: Pick<RowChange, 'model' | 'key' | 'naturalKey'>): string {
  const name = rowName(model, naturalKey ?? key);
  return naturalKey && 'pk' in key && isPartial(name) ? rowName(model, { ...key, ...naturalKey }) : name;
}

/** A report has an item for a row's columns and one for each of its lists. A plan joins those that have one verdict. */
export function joinLists(rows: RowChange[]): RowChange[] {
  const joined: RowChange[] = [];
  const earlierRows = new Map<string, RowChange>();
  for (const row of rows) {
    const identity = JSON.stringify([row.model, row.key, row.source, row.action, row.reason]);
    const earlier = earlierRows.get(identity);
    const isList = row.action !== 'add' && row.fields.some(({ linked }) => linked);
    if (earlier && isList) {
      earlier.fields = [...earlier.fields, ...row.fields];
      continue;
    }
    const copy = { ...row };
    earlierRows.set(identity, copy);
    joined.push(copy);
  }
  return joined;
}

/** The row that a field leads to, as a fixture would refer to it: `["news"]`, or else by its primary key. */
function showTarget(field: string, key: NaturalKeyFields): string {
  const values = Object.entries(key).map(([name, value]) => showField(`${field} ${name}`, value));
  return 'pk' in key && values.length === 1 ? values.join() : `[${values.join(', ')}]`;
}

/** A field's old and new value. A reference is given by its row's natural key. */
export function showValues(change: FieldChange): [old: string, new: string] {
  const { field, oldTarget, newTarget } = change;
  const isNewRow = change.old === undefined;
  const [oldValue, newValue] = isNewRow
    ? ['', showField(field, change.new)]
    : showDifference(field, change.old, change.new);
  if (isSecret(field, change.old) || isSecret(field, change.new)) return [oldValue, newValue];
  const oldName = oldTarget && showTarget(field, oldTarget);
  const newName = newTarget && showTarget(field, newTarget);
  // One row may have taken over another's natural key.
  if (oldName && oldName === newName) {
    const newId = change.new === NEW_ROW ? NEW_ROW : `(${newValue})`;
    return [`${oldName} (${oldValue})`, `${newName} ${newId}`];
  }
  return [oldName ?? oldValue, newName ?? newValue];
}

/** For a list, the links that the fixture adds and those that it removes. Either is empty if there are none. */
export function showLinks(change: FieldChange, limit = LINKS_NAMED): { added: string; removed: string } | undefined {
  const { field, linked, unlinked = [] } = change;
  const show = (keys: NaturalKeyFields[]): string => {
    const named = keys.slice(0, limit).map((key) => showTarget(field, key));
    return named.join(', ') + (keys.length > limit ? ` and ${withCommas(keys.length - limit)} more` : '');
  };
  return linked && { added: show(linked), removed: show(unlinked) };
}
