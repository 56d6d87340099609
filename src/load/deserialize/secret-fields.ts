// Takes note of where a variable's value has gone in an entry, so that nothing shows it and the ledger hashes it.
import type { Column, Row } from '../../backends/schema.js';
import { ValueError } from '../../errors/seed-error.js';
import { isList, type Model, type Reference } from '../../models/model.js';
import { naturalKeyOf } from '../../models/natural-key.js';
import type { Cell, Entry } from '../entry.js';
import { identityColumns } from '../keys.js';
import { markSecret } from '../secret-values.js';

function markName(model: Model, name: Row): void {
  for (const [i, leaf] of naturalKeyOf(model)?.leaves.entries() ?? []) markSecret(leaf, name[i]);
}

/** Says whether the column will hold the secret itself. One that refers to a row by its natural key holds only an id. */
function markCell(column: Column, cell: Cell, reference: Reference | undefined): boolean {
  markSecret(column, cell);
  if (!reference) return true;
  const { target, targets } = reference;
  if (!Array.isArray(cell)) {
    markSecret(targets[0] as Column, cell);
    return true;
  }
  markName(target, cell);
  const heldIndex = naturalKeyOf(target)?.leaves.indexOf(targets[0] as Column) ?? -1;
  markSecret(column, cell[heldIndex]);
  return heldIndex !== -1;
}

/** For a field that has just been set from a variable. It throws a ValueError where a hash could not stand in. */
export function markSecretField(model: Model, entry: Entry, name: string): void {
  const field = model.field(name);
  if (!field) {
    for (const formerName of entry.was ?? []) markName(model, formerName);
  } else if (isList(field)) {
    const items = entry.lists?.[field.name] ?? [];
    const areSafe = items.map(
      (item) => Array.isArray(item) && !markCell(field.to.columns[0] as Column, item, field.to),
    );
    if (areSafe.includes(false)) {
      Reflect.deleteProperty(entry.lists ?? {}, field.name);
      throw new ValueError('cannot come from !env, except as natural keys, since the ledger records the keys of links');
    }
  } else {
    const columnIndex = model.table.columns.indexOf(field);
    if (!markCell(field, entry.cells[columnIndex] as Cell, model.referenceOf(field))) return;
    entry.secrets = [...(entry.secrets ?? []), columnIndex];
    if (identityColumns(model).includes(field)) {
      throw new ValueError('cannot come from !env, since the ledger records the key by which a row is found');
    }
  }
}
