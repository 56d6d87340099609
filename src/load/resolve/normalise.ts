import type { Session } from '../../backends/session.js';
import type { Model } from '../../models/model.js';
import type { Cell, Entry } from '../entry.js';

/**
 * Respells the values of types that only the database understands, so that they can be compared with stored ones.
 * A new row has nothing to be compared with, so its values are respelt only on request.
 */
export async function normaliseOpaqueValues(
  session: Session,
  { table }: Model,
  batch: Entry[],
  { includeNewRows }: { includeNewRows: boolean },
): Promise<void> {
  for (const [columnIndex, column] of table.columns.entries()) {
    if ((column.type.element ?? column.type).kind !== 'opaque') continue;
    const entries = batch.filter(({ cells, stored }) => {
      if (typeof cells[columnIndex] !== 'string') return false;
      return stored ? stored[columnIndex] !== cells[columnIndex] : includeNewRows;
    });
    if (entries.length === 0) continue;

    const values = entries.map(({ cells }) => cells[columnIndex] as string);
    try {
      await session.attempt(async () => {
        const respelt = await session.reader.normalise(column, values);
        for (const [i, { cells }] of entries.entries()) cells[columnIndex] = respelt[i] as Cell;
      });
    } catch (error) {
      // A value that the database refuses here is refused again when it is written, and its record is named then.
      if (!session.writer.explain(error, table)) throw error;
    }
  }
}
