import type { Column } from '../backends/schema.js';
import type { ManyToManySettings, ReferenceSettings } from '../config/types.js';
import { joinOf, type Model, type Reference } from './model.js';

/** Finds a model for a setting of `owner`, and notes a fault there if there is none. */
type Finder = (label: string, owner: Model, setting: string) => Model | undefined;

export function addReference(reference: Reference): Reference {
  const { model, columns, target } = reference;
  const same = model.references.find(
    (other) =>
      other.target === target &&
      other.columns.length === columns.length &&
      other.columns.every((column, i) => column === columns[i]),
  );
  if (same) return same;
  model.references.push(reference);
  target.referencedBy.push(reference);
  return reference;
}

/** The column of `model` that a setting of `owner` names. */
export function settingColumn(model: Model, name: string, setting: string, owner = model): Column | undefined {
  const column = model.column(name);
  if (!column) owner.faults.push(`${setting}: ${model.noSuchField(name)}`);
  return column;
}

function declare(model: Model, column: Column, target: Model, key?: Column): Reference | undefined {
  const targets = key ? [key] : target.table.primaryKey;
  if (targets.length === 1) return addReference({ model, columns: [column], target, targets });
  model.faults.push(
    `references: ${target.label} has no primary key of one column. Name the field that is referred to.`,
  );
  return undefined;
}

export function declareReference(model: Model, name: string, given: ReferenceSettings, find: Finder): void {
  const setting = typeof given === 'string' ? { model: given } : given;
  const column = settingColumn(model, name, 'references');
  if ('typeField' in setting) {
    const typeColumn = settingColumn(model, setting.typeField, 'references');
    if (column && typeColumn) model.polymorphic.push({ column, typeColumn, labels: setting.models });
    return;
  }
  const target = find(setting.model, model, 'references');
  const key = target && setting.field ? settingColumn(target, setting.field, 'references', model) : undefined;
  if (column && target) declare(model, column, target, key);
}

export function declareList(model: Model, name: string, given: string | ManyToManySettings, find: Finder): void {
  const setting = typeof given === 'string' ? { through: given } : given;
  const through = find(setting.through, model, 'manyToMany');
  if (!through) return;
  const side = (field: string | undefined, target: Model | undefined): Reference | undefined => {
    const column = field === undefined ? undefined : settingColumn(through, field, 'manyToMany', model);
    return column && (through.referenceOf(column) ?? (target && declare(through, column, target)));
  };
  const other = setting.model === undefined ? undefined : find(setting.model, model, 'manyToMany');
  const [givenFrom, givenTo] = [side(setting.from, model), side(setting.to, other)];
  const found = joinOf(model, through, other?.name ?? name);
  const remaining = (taken: Reference | undefined): Reference | undefined =>
    [found?.from, found?.to].find((reference) => reference !== taken);
  const from = givenFrom ?? remaining(givenTo);
  const to = givenTo ?? remaining(from);
  if (from?.target === model && to) model.declaredLists.push({ name, from, to });
  else {
    model.faults.push(
      `manyToMany: give "from", "to" and "model" for "${name}", since ${through.table.name} doesn't show them.`,
    );
  }
}
