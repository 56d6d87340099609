import { StillReferred } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';

/** Refuses if a model outside `doomed` has a row that refers to one inside. */
export async function refuseIfReferred(
  { database, session }: Workspace,
  doomed: Model[],
  advice: string,
): Promise<void> {
  const [referred] = await session.catalog.referredFromOutside(doomed.map(({ table }) => table));
  if (referred) throw new StillReferred(referred);
  for (const { model, columns, target } of doomed.flatMap(({ referencedBy }) => referencedBy)) {
    if (doomed.includes(model)) continue;
    const where = (): string =>
      columns.map(({ name }) => `t.${database.backend.sql.quote(name)} is not null`).join(' and ');
    const rows = await session.reader.all(model.table, { columns, where, limit: 1 });
    if (rows.length > 0) throw new SeedError(`Rows of ${model.label} refer to ${target.label}. ${advice}`);
  }
}
