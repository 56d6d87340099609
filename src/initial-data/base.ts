import type { Column } from '../backends/schema.js';
import { containsVariable, knowsVariables } from '../errors/secrets.js';
import type { InstalledContent, LaterWrite } from '../ledger/installed-rows.js';
import { isValue, OMITTED, type Cell, type Entry } from '../load/entry.js';
import { identityColumns, naturalKeyColumns } from '../load/keys.js';
import { isList, type ManyToMany, type Model } from '../models/model.js';
import { linkSetName } from '../tables/fields.js';
import { convertRecordedValue } from '../values/respell.js';
import { hashSecret, isHashed } from '../values/secret-hash.js';
import type { Value } from '../values/types.js';

/** What `initial_data` last gave a row, which is the base of the three-way merge. */
export interface Base extends InstalledContent {
  /** The row was inserted by `initial_data`, not found there. */
  installed: boolean;
  /** Its `row_key` in the ledger. A base that this run has made has none yet. */
  rowKey?: string;
  /** A trigger made the row during this load. This is not stored. */
  isNewRow?: true;
}

/** The item of this name. A column may be called "constructor", which every object seems to have. */
export function itemOf<Item>(items: Record<string, Item> | undefined, name: string): Item | undefined {
  return items && Object.hasOwn(items, name) ? items[name] : undefined;
}

/** The items without these names, or nothing if none is left. */
export function without<Item>(
  items: Record<string, Item> | undefined,
  names: string[],
): Record<string, Item> | undefined {
  const left = Object.entries(items ?? {}).filter(([name]) => !names.includes(name));
  return left.length > 0 ? Object.fromEntries(left) : undefined;
}

/** The part of a base that `seed_rows.content` holds, with its keys in one order. */
export function contentOf(base: Base): InstalledContent {
  const { values, lists, deleted, writes, linkWrites, provisional, environment } = base;
  return { values, lists, deleted, writes, linkWrites, provisional, environment };
}

/** What a base holds of the entry's values in these columns. */
export function recordedValues({ table }: Model, { cells, secrets }: Entry, columns: Column[]): Base['values'] {
  const values: Base['values'] = {};
  for (const [columnIndex, column] of table.columns.entries()) {
    const cell = cells[columnIndex];
    if (!isValue(cell) || !columns.includes(column)) continue;
    values[column.name] = cell !== null && secrets?.includes(columnIndex) ? hashSecret(cell, column.type) : cell;
  }
  return values;
}

/** The base with a hash for each value that holds a variable's, and for what has been written over such a value. */
export function withSecretsHashed(model: Model, base: Base): Base {
  const hashes = base.writes ? Object.values(base.values).filter(isHashed) : [];
  if (hashes.length === 0 && !knowsVariables()) return base;
  let hashed = base;
  for (const column of model.table.columns) {
    const { name, type } = column;
    const value = installedValue(base, name);
    if (typeof value === 'string' && containsVariable(value) && !identityColumns(model).includes(column)) {
      hashed = { ...hashed, values: { ...hashed.values, [name]: hashSecret(value, type) } };
    }
    const write = itemOf(base.writes, name);
    if (!write || write.by === 'person' || write.value === null) continue;
    const hash = hashSecret(write.value, type);
    const isSecret = isHashed(installedValue(hashed, name)) || hashes.includes(hash) || containsVariable(write.value);
    if (isSecret) hashed = withWrite(hashed, name, { by: write.by, value: hash });
  }
  return hashed;
}

/** The value that a base holds for a column, if it holds one. */
export function installedValue({ values }: Base, columnName: string): Value | undefined {
  return itemOf(values, columnName);
}

export function withWrite(base: Base, columnName: string, write: LaterWrite<Value>): Base {
  return { ...base, writes: { ...base.writes, [columnName]: write } };
}

export function withLinkWrite(base: Base, list: ManyToMany, write: LaterWrite<string[]>): Base {
  return { ...base, linkWrites: { ...base.linkWrites, [linkSetName(list)]: write } };
}

/** The base's values, laid out as an entry's cells are. */
export function cellsOf(model: Model, base: Base): Cell[] {
  return model.table.columns.map(({ name }) => {
    const value = installedValue(base, name);
    return value === undefined ? OMITTED : value;
  });
}

/**
 * Spells a base's keys as their columns do now, and leaves out any that a column can no longer hold. Says whether that
 * has changed anything.
 */
export function respellKeys(model: Model, base: Base): boolean {
  const { values, lists = {} } = base;
  let isChanged = false;
  for (const column of [...model.table.primaryKey, ...naturalKeyColumns(model)]) {
    const { name, type } = column;
    const value = installedValue(base, name);
    if (typeof value !== 'string') continue;
    // A natural key can be looked up by its hash. The key by which a row is found cannot.
    if (isHashed(value) && !identityColumns(model).includes(column)) continue;
    const respelt = convertRecordedValue(value, type);
    if (respelt === undefined) Reflect.deleteProperty(values, name);
    else values[name] = respelt;
    if (respelt !== value) isChanged = true;
  }
  for (const [name, keys] of Object.entries(lists)) {
    const field = model.field(name);
    const type = field && isList(field) ? field.to.columns[0]?.type : undefined;
    if (!type) continue;
    const respelt = keys.map((key) => convertRecordedValue(key, type) ?? key);
    lists[name] = respelt;
    if (respelt.some((key, i) => key !== keys[i])) isChanged = true;
  }
  return isChanged;
}
