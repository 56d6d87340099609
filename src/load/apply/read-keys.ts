import type { RowReader } from '../../backends/reader.js';
import type { Row } from '../../backends/schema.js';
import type { Model } from '../../models/model.js';
import { columnIndexesOf } from '../../models/row-keys.js';
import type { Cell, Entry } from '../entry.js';
import { naturalKeyColumns, naturalKeyPicker } from '../keys.js';
import { findLiveRows } from '../resolve/natural-rows.js';

/** Finds inserted rows by their natural keys, and puts the primary keys that the database made into their entries. */
export async function readBackKeys(reader: RowReader, model: Model, inserted: Entry[]): Promise<void> {
  const { table } = model;
  const pickNaturalKey = naturalKeyPicker(model);
  const keyIndexes = columnIndexesOf(model, table.primaryKey);
  const named = inserted.flatMap(({ cells }) => {
    const key = pickNaturalKey(cells);
    return key ? [{ cells, key }] : [];
  });
  const keys = named.map(({ key }) => key);
  const found = await findLiveRows(reader, { table, by: naturalKeyColumns(model), keys, columns: table.primaryKey });
  for (const [i, { cells }] of named.entries()) {
    const [primaryKey] = found[i] as Row[];
    if (!primaryKey) continue;
    for (const [keyIndex, columnIndex] of keyIndexes.entries()) cells[columnIndex] = primaryKey[keyIndex] as Cell;
  }
}
