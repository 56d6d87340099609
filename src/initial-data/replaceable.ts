import type { Row } from '../backends/schema.js';
import { foldedLists } from '../dump/lists.js';
import type { InstalledRowReader } from '../ledger/installed-rows.js';
import type { Workspace } from '../models/context.js';
import type { ManyToMany, Model } from '../models/model.js';
import { picker } from '../models/row-keys.js';
import { Baseline } from './baseline.js';
import { isRowEdited } from './edits.js';
import { configuredPolicy } from './settings.js';

/** A table with this many rows is not taken for initial data alone. */
const MAX_ROWS = 100_000;

/** The first of the models that installing `initial_data` afresh would not give back as it is now. */
export async function firstIrreplaceable(
  workspace: Workspace,
  installed: InstalledRowReader,
  models: Model[],
): Promise<Model | undefined> {
  using baseline = new Baseline();
  await baseline.read(installed, workspace.models);
  for (const model of models) {
    if (!(await isReplaceable(workspace, baseline, model))) return model;
  }
  return undefined;
}

/** Whether installing the model again would give back every row that it has, and none that someone deleted. */
async function isReplaceable({ config, session }: Workspace, baseline: Baseline, model: Model): Promise<boolean> {
  const { table } = model;
  const bases = baseline.of(model);
  const list = listHeldIn(model);
  const isInstalled = (row: Row): boolean => {
    const key = bases.keys.identity(row);
    const base = key && bases.claim(key) ? bases.find(key) : undefined;
    if (base) return base.installed && !isRowEdited(model, base, row, () => true);
    return list !== undefined && isInstalledLink(baseline, list, row);
  };
  const rows = await session.reader.all(table, { columns: table.columns, limit: MAX_ROWS });
  if (rows.length >= MAX_ROWS || !rows.every(isInstalled)) return false;

  // Each row has claimed its base by now, so any base that is left is that of a deleted row.
  const hasDeletedRows = [...bases.unclaimed()].length > 0;
  return !hasDeletedRows || configuredPolicy(config, model) !== 'keep-edits';
}

/** The many-to-many field whose join table this model is, if there is one. */
function listHeldIn(model: Model): ManyToMany | undefined {
  const lists = model.references.flatMap(({ target }) => foldedLists(target));
  return lists.find(({ from }) => from.model === model);
}

/** Whether a row of the list's join table is a link that its owner's record gave. */
function isInstalledLink(baseline: Baseline, { name, from, to }: ManyToMany, row: Row): boolean {
  const ownerKey = picker(from.model, from.columns)(row);
  const target = picker(from.model, to.columns)(row)?.[0];
  if (!ownerKey || typeof target !== 'string') return false;
  const installedKeys = baseline.of(from.target).find(ownerKey)?.lists?.[name];
  return installedKeys?.includes(target) ?? false;
}
