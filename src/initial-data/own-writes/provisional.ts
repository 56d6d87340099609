// A row that a step has made has a provisional base until a record claims the row, which may be releases later.
import type { RowReader } from '../../backends/reader.js';
import type { Row } from '../../backends/schema.js';
import { identityColumns } from '../../load/keys.js';
import type { TableBaseline } from '../table-baseline.js';

/** Every load reads the kept bases. A step that adds more rows than this is taken for an import of data. */
const MAX_KEPT = 1000;

/**
 * Forgets the provisional bases that will be of no use, and gives the keys of the rows whose bases are kept. The base of
 * a deleted row must go, since the application may give that key to a row of its own.
 */
export async function reviewProvisional(
  reader: RowReader,
  bases: TableBaseline,
  { mayBeClaimed }: { mayBeClaimed: boolean },
): Promise<Row[]> {
  const { model } = bases;
  const unclaimed = [...bases.unclaimed()].filter(({ provisional }) => provisional);
  if (!mayBeClaimed || unclaimed.length > MAX_KEPT) {
    for (const base of unclaimed) bases.forget(base);
    return [];
  }
  if (unclaimed.length === 0) return [];

  const by = identityColumns(model);
  const keys = unclaimed.map((base) => bases.identityOf(base));
  const found = await reader.find({ table: model.table, by, keys, columns: by });
  const exists = found.map((rows) => rows.length > 0);
  for (const base of unclaimed.filter((_, i) => !exists[i])) bases.forget(base);
  return keys.filter((_, i) => exists[i]);
}
