import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { identifiesEveryRow, naturalKeyOf } from '../models/natural-key.js';
import { polymorphicTargets } from '../models/polymorphic.js';
import type { Value } from '../values/types.js';

/** The models that the rows of some polymorphic link point at. */
async function readPolymorphicTargets(workspace: Workspace): Promise<Set<Model>> {
  const targets = new Set<Model>();
  for (const model of workspace.models.all) {
    for (const link of model.polymorphic) {
      const types = new Set<Value>();
      for await (const rows of workspace.session.reader.scan(model.table, { columns: [link.typeColumn] })) {
        for (const [type] of rows) types.add(type ?? null);
      }
      const targetByType = await polymorphicTargets(workspace, model, link, [...types]);
      for (const target of targetByType.values()) {
        if (target) targets.add(target);
      }
    }
  }
  return targets;
}

/** For `--natural-primary`: a test of whether a model's records can go without their ids. */
export async function findOmittableKeys(workspace: Workspace): Promise<(model: Model) => boolean> {
  // A polymorphic link cannot hold a natural key, so the rows that it points at keep their ids.
  const linkTargets = await readPolymorphicTargets(workspace);

  /** `children` are the models on the way here from the first, which keeps a cycle of parents from looping. */
  function canOmitKey(model: Model, children: Model[]): boolean {
    const [key, ...otherKeys] = model.table.primaryKey;
    if (!key || otherKeys.length > 0 || linkTargets.has(model)) return false;

    const naturalKey = naturalKeyOf(model);
    const hasCompositeReferrer = model.referencedBy.some(({ columns }) => columns.length !== 1);
    if (hasCompositeReferrer || !identifiesEveryRow(naturalKey)) return false;

    // A child's key is its parent's, so it is left out if the parent's is.
    const { parent } = model;
    if (parent) return !children.includes(model) && canOmitKey(parent.target, [...children, model]);
    return key.autoIncrement === true && !naturalKey.columns.includes(key);
  }

  return (model) => canOmitKey(model, []);
}
