import type { FixtureRecord } from '../formats/record.js';
import { foldedLists, joinModelOf } from './lists.js';
import type { DumpOptions } from './options.js';
import { chooseRecordStyle } from './record-layout.js';
import { groupByModel, rowsOf, type RowNode } from './row-node.js';
import { Serializer } from './serializer.js';
import type { DumpSource } from './source.js';

const ROWS_PER_BATCH = 2000;

export interface SerializedNode {
  node: RowNode;
  record: FixtureRecord;
}

/** The nodes' rows as records, in the given order. A folded join table's rows appear only in their owners' lists. */
export async function serializeNodes(
  source: DumpSource,
  nodes: RowNode[],
  options: DumpOptions,
): Promise<SerializedNode[]> {
  const style = await chooseRecordStyle(source.workspace, options);
  const nodesByModel = groupByModel(nodes);
  const foldedModels = [...nodesByModel.keys()].flatMap(foldedLists).map(joinModelOf);

  const records = new Map<RowNode, FixtureRecord>();
  for (const [model, group] of nodesByModel) {
    if (foldedModels.includes(model)) continue;
    const lists = foldedLists(model).map((list) => ({ list }));
    const serializer = new Serializer(source, model, style, lists);
    source.masks.warnOfSecrets(model, rowsOf(group));
    for (let start = 0; start < group.length; start += ROWS_PER_BATCH) {
      const batch = group.slice(start, start + ROWS_PER_BATCH);
      const batchRecords = await serializer.toRecords(rowsOf(batch));
      batchRecords.forEach((record, i) => records.set(batch[i] as RowNode, record));
    }
  }

  return nodes.flatMap((node) => {
    const record = records.get(node);
    return record ? [{ node, record }] : [];
  });
}
