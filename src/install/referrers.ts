import { StillReferred } from '../backends/writer.js';
import { SeedError } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';

/** Refuses if a model outside `emptied` has a row that refers to one inside. */
export async function refuseIfReferred(
  { database, session }: Workspace,
  emptied: Model[],
  advice: string,
): Promise<void> {
  const [referredUnseen] = await session.catalog.referredFromOutside(emptied.map(({ table }) => table));
  if (referredUnseen) throw new StillReferred(referredUnseen);
  const { sql } = database.backend;
  for (const { model, columns, target } of emptied.flatMap(({ referencedBy }) => referencedBy)) {
    if (emptied.includes(model)) continue;
    const where = (): string => columns.map(({ name }) => `t.${sql.quote(name)} is not null`).join(' and ');
    const rows = await session.reader.all(model.table, { columns, where, limit: 1 });
    if (rows.length > 0) throw new SeedError(`Rows of ${model.label} refer to ${target.label}. ${advice}`);
  }
}
