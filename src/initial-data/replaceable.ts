import type { Row } from '../backends/schema.js';
import { foldedLists } from '../dump/lists.js';
import { isEdited } from '../load/edits.js';
import { identityPicker } from '../load/entry.js';
import { picker } from '../models/row-keys.js';
import { policySetting } from '../load/load.js';
import { Storage } from '../collections/storage.js';
import type { InstalledRowReader } from '../ledger/installed-rows.js';
import { Baseline } from '../load/baseline.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';

/** A table with more rows than this is not taken for initial data alone. */
const MAX_ROWS = 100_000;

/** Whether installing the model again would give back every row that it has, and none that someone deleted. */
async function isReplaceable(workspace: Workspace, baseline: Baseline, model: Model): Promise<boolean> {
  const { table } = model;
  const list = model.references.flatMap(({ target }) => foldedLists(target)).find(({ from }) => from.model === model);
  const isInstalled = (row: Row): boolean => {
    const base = baseline.hold(model, identityPicker(model)(row) ?? []);
    if (base ?? !list) return Boolean(base?.installed && !isEdited(model, base, row, { anyColumn: true }));
    const [owner, target] = [list.from, list.to].map(({ columns }) => picker(model, columns)(row) ?? []) as [Row, Row];
    return baseline.hold(list.from.target, owner)?.lists?.[list.name]?.includes(target[0] ?? '') ?? false;
  };
  const rows = await workspace.session.reader.all(table, { columns: table.columns, limit: MAX_ROWS });
  if (rows.length >= MAX_ROWS || !rows.every(isInstalled)) return false;
  const deleted = [...baseline.dropped(model)];
  return deleted.length === 0 || policySetting(workspace, model, 'initialData') !== 'keep-edits';
}

/** The first of the models that installing again would not give back as it is now. */
export async function firstIrreplaceable(
  workspace: Workspace,
  installed: InstalledRowReader,
  models: Model[],
): Promise<Model | undefined> {
  using storage = new Storage();
  const baseline = await new Baseline(storage).read(installed, workspace.models);
  for (const model of models) {
    if (!(await isReplaceable(workspace, baseline, model))) return model;
  }
  return undefined;
}
