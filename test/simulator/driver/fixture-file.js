// The model's fixture as a file, and a file in the model's terms.
import { dump, load } from 'js-yaml';
import { record } from '../../support/test-project.js';
import { perTable, TABLE_NAMES, TABLES } from '../schema.js';

export const pathOf = (format) => `seeds/initial_data.${format === 'yaml rows' ? 'yaml' : 'json'}`;

export function recordOf(table, [key, given], names) {
  const fields = { ...given };
  if (fields.tags) fields.tags = fields.tags.map((slug) => [slug]);
  if (fields.tag_id) fields.tag_id = [fields.tag_id];
  if (fields.$was?.length === 1) fields.$was = fields.$was[0];
  const hasPk = TABLES[table].key === 'id';
  if (!hasPk) fields[TABLES[table].key] = key;
  return record(names.table(table), hasPk ? key : undefined, names.columns(table, fields));
}

export function recordsOf(fixture, names) {
  return TABLE_NAMES.flatMap((table) => [...fixture[table]].map((entry) => recordOf(table, entry, names)));
}

export function textOf(records, format) {
  if (format === 'records') return `[\n${records.map((item) => JSON.stringify(item)).join(',\n')}\n]`;
  const rows = {};
  for (const { model, pk, fields } of records) {
    rows[model] ??= [];
    rows[model].push(pk === undefined ? fields : { id: pk, ...fields });
  }
  return format === 'yaml rows' ? dump(rows, { noRefs: true, flowLevel: 3 }) : JSON.stringify(rows, null, 2);
}

/** Each row of the file as `{ label, row }`. A pull may write a label with its app. */
function rowsIn(text, format) {
  const content = format === 'yaml rows' ? load(text) : JSON.parse(text);
  if (format !== 'records') {
    return Object.entries(content).flatMap(([label, rows]) => rows.map((row) => ({ label, row })));
  }
  return content.map(({ model, pk, fields }) => ({
    label: model,
    row: pk === undefined ? fields : { id: pk, ...fields },
  }));
}

/** For each table, the records' fields by key. */
export function parseFixture(text, format, names) {
  const fixture = perTable(() => new Map());
  for (const { label, row } of rowsIn(text, format)) {
    const table = names.tableLabelled(label);
    const entries = Object.entries(row).map(([name, value]) => [names.fieldCalled(table, name), value]);
    const { [TABLES[table].key]: key, ...fields } = Object.fromEntries(entries);
    if (fields.tags) fields.tags = fields.tags.map(([slug]) => slug).sort();
    if (fields.tag_id) fields.tag_id = fields.tag_id[0];
    if (fields.$was) fields.$was = [fields.$was].flat();
    if (fixture[table].has(key)) throw new Error(`the file has two records for ${table} ${key}.`);
    fixture[table].set(key, fields);
  }
  // Where no record shows how to refer to a plan, a pull uses its natural key.
  const planIds = new Map([...fixture.plan].map(([id, { slug }]) => [slug, id]));
  for (const fields of fixture.feature.values()) {
    if (Array.isArray(fields.plan_id)) fields.plan_id = planIds.get(fields.plan_id[0]);
  }
  return fixture;
}
