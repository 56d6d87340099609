import type { Column } from '../backends/schema.js';
import type { SeedSettings } from '../config/types.js';
import type { FieldDefault, Model } from './model.js';

/** A key that refers to another row cannot be made up, as a new `id` would be for a row that shares its parent's. */
function takesSharedDefault({ table }: Model, column: Column): boolean {
  const keys = [...table.foreignKeys, ...(table.unreadForeignKeys ?? [])];
  const isSharedKey = table.primaryKey.includes(column) && keys.some(({ columns }) => columns.includes(column));
  return !column.hasDefault && !column.autoIncrement && !column.generated && !isSharedKey;
}

function byColumn(model: Model, defaults: Record<string, unknown> = {}): [Column, FieldDefault][] {
  return Object.entries(defaults).flatMap(([field, setting]): [Column, FieldDefault][] => {
    const column = model.column(field);
    return column ? [[column, { field, setting }]] : [];
  });
}

/** The project's `defaults` for the columns that have no other, and then the model's own, whose functions see those. */
export function defaultsOf(model: Model, { defaults }: SeedSettings): Map<Column, FieldDefault> {
  const own = new Map(byColumn(model, model.settings.defaults));
  const shared = byColumn(model, defaults).filter(([column]) => !own.has(column) && takesSharedDefault(model, column));
  return new Map([...shared, ...own]);
}
