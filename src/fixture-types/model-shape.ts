// What the loader takes for one model. Both generated files are written from this.
import type { CheckedValues } from '../backends/checked-values.js';
import type { Column } from '../backends/schema.js';
import { converterFor } from '../load/deserialize/cells.js';
import { isList, type ManyToMany, type Model, type Reference } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { fieldNamesOf } from './field-names.js';
import { ANY, listOf, NULL, shapeOfType, union, type Shape } from './shape.js';

export interface FieldShape {
  name: string;
  shape: Shape;
  /** Whether an editor offers this name. The loader takes the others too. */
  isOffered: boolean;
}

export interface ModelShape {
  label: string;
  /** A record's `pk`. */
  key: Shape;
  fields: FieldShape[];
}

function valueShape(column: Column, checked: CheckedValues): Shape {
  const values = checked.get(column);
  return shapeOfType(values ? { ...column.type, kind: 'enum', values } : column.type);
}

/** The natural key of the reference's target, if that has one. */
function naturalKeyShapes({ target }: Reference, checked: CheckedValues): Shape[] {
  const items = naturalKeyOf(target)?.leaves.map((leaf) => union(valueShape(leaf, checked), NULL));
  return items ? [{ kind: 'tuple', items }] : [];
}

function columnShape(model: Model, column: Column, checked: CheckedValues): Shape {
  if (column.generated || converterFor(model, column)) return ANY;
  const options: Shape[] = [model.holdsDurations(column) ? { kind: 'scalar' } : valueShape(column, checked)];
  const reference = model.referenceOf(column);
  if (reference) options.push(...naturalKeyShapes(reference, checked));
  // Null in a primary key counts as leaving the key out.
  if (column.nullable || model.table.primaryKey.includes(column)) options.push(NULL);
  return union(...options);
}

function listShape({ to }: ManyToMany, checked: CheckedValues): Shape {
  const item = union(valueShape(to.columns[0] as Column, checked), ...naturalKeyShapes(to, checked));
  return union(listOf(item), NULL);
}

function keyShape(model: Model, checked: CheckedValues): Shape {
  const items = model.table.primaryKey.map((column) => columnShape(model, column, checked));
  const [first, second] = items;
  if (second) return union({ kind: 'tuple', items }, NULL);
  return first ?? fieldShape(model, 'pk', checked) ?? NULL;
}

function fieldShape(model: Model, name: string, checked: CheckedValues): Shape | undefined {
  const field = model.field(name);
  if (field) return isList(field) ? listShape(field, checked) : columnShape(model, field, checked);
  if (name === 'pk') return model.table.primaryKey.length > 0 ? keyShape(model, checked) : NULL;
  // The loader passes over a parent's column.
  return model.ancestors.some((ancestor) => ancestor.column(name)) ? ANY : undefined;
}

export function shapeOfModel(model: Model, checked: CheckedValues): ModelShape {
  const { offered, others } = fieldNamesOf(model);
  const fields = [...new Set([...offered, ...others])].flatMap((name) => {
    const shape = fieldShape(model, name, checked);
    return shape ? [{ name, shape, isOffered: offered.includes(name) }] : [];
  });
  return { label: model.label, key: keyShape(model, checked), fields };
}
