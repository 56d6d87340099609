import type { Row } from '../backends/schema.js';
import type { OnMisfit } from '../backends/session.js';
import { respelt } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { Workspace } from './context.js';
import type { Model, Polymorphic } from './model.js';
import { naturalKeyOf } from './natural-key.js';
import { spellReferences } from './natural-values.js';

/** The model that each value of a link's type column names. */
export async function polymorphicTargets(
  { session, models }: Workspace,
  model: Model,
  { typeColumn, labels }: Polymorphic,
  values: Value[],
): Promise<Map<Value, Model | undefined>> {
  const reference = labels ? undefined : model.referenceOf(typeColumn);
  const key = reference && naturalKeyOf(reference.target);
  const spelt = key && (await spellReferences(session, reference, key, values));
  const labelOf = (value: string): string | undefined =>
    labels ? Object.entries(labels).find(([type]) => type === value)?.[1] : spelt ? spelt.get(value)?.join('.') : value;
  const targets = [...new Set(values)].map((value): [Value, Model | undefined] => {
    const target = models.find((value === null ? undefined : labelOf(value)) ?? '');
    return [value, target?.table.primaryKey.length === 1 ? target : undefined];
  });
  return new Map(targets);
}

/** For each polymorphic link in the project, and each of these rows, the whole rows that it leads from. */
export async function polymorphicReferrers(
  workspace: Workspace,
  target: Model,
  rows: Row[],
  misfitsOf?: (model: Model) => OnMisfit,
): Promise<{ model: Model; found: Row[][] }[]> {
  const [key, second] = target.table.primaryKey;
  const results: { model: Model; found: Row[][] }[] = [];
  for (const model of key && !second ? workspace.models.all : []) {
    const { table } = model;
    for (const link of model.polymorphic) {
      const keys = rows.map((row) => respelt(row[target.table.columns.findIndex((c) => c === key)], link.column.type));
      const asked = keys.filter((value) => value !== undefined).map((value) => [value]);
      const matches = await workspace.session.reader.find({
        table,
        by: [link.column],
        keys: asked,
        columns: table.columns,
        onMisfit: misfitsOf?.(model),
      });
      const typeOf = (row: Row): Value => row[table.columns.indexOf(link.typeColumn)] ?? null;
      const targets = await polymorphicTargets(workspace, model, link, matches.flat().map(typeOf));
      matches.reverse();
      const found = keys.map((value) => (value === undefined ? [] : (matches.pop() ?? [])));
      results.push({ model, found: found.map((some) => some.filter((row) => targets.get(typeOf(row)) === target)) });
    }
  }
  return results;
}
