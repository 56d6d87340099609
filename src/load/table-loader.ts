import type { RowReader } from '../backends/reader.js';
import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { components, modelGroups } from '../models/order.js';
import { columnIndexesOf } from '../models/row-keys.js';
import type { Applier, TableGroup } from './apply/applier.js';
import type { Change, ListOwner, Screened } from './changes.js';
import { sizeOfEntry, type Entry } from './entry.js';
import { naturalKeyColumns } from './keys.js';
import type { ListLoader } from './list-loader.js';
import { listOwnersOf } from './plan/lists.js';
import type { TablePlanner } from './plan/table-planner.js';
import type { Progress } from './progress.js';
import { referencesInKeys, type Identifier } from './resolve/identify.js';
import type { LoadRules } from './rules.js';

export interface TableLoaderTools {
  reader: RowReader;
  storage: Storage;
  rules: LoadRules;
  identifier: Identifier;
  lists: ListLoader;
  applier: Applier;
  progress: Progress;
  /** Told of the changes that have been applied, and of those that need no applying. */
  onApplied: (changes: Change[]) => void;
}

/** Loads the entries that wait in the tables' buffers, once every file has been read. */
export class TableLoader {
  /** The records whose lists wait until every row is in. */
  private readonly listOwners = new Map<Model, Spool<ListOwner>>();

  constructor(
    private readonly planners: Map<Model, TablePlanner>,
    private readonly tools: TableLoaderTools,
  ) {}

  /** Rows first, with referenced tables ahead of those that refer to them, and then links. */
  async load(): Promise<void> {
    const { rules, applier, lists } = this.tools;
    for (const models of modelGroups(this.planners.keys())) await this.loadGroup(models);

    // This comes before the links, because a join table may have been given rows with ids of their own.
    const buffers = [...this.planners.values()].map(({ buffer }) => buffer);
    await applier.moveGenerators(buffers, { includeUnwritten: rules.raisesEverySequence });

    for (const [model, owners] of this.listOwners) {
      for (const batch of owners.drain()) await lists.load(model, batch);
    }
  }

  /** Loads one table, or several that refer to each other. */
  private async loadGroup(models: Model[]): Promise<void> {
    const { applier, progress, onApplied } = this.tools;
    const planners = models.map((model) => this.plannerOf(model));
    const isCycle = models.some(({ references }) => references.some(({ target }) => models.includes(target)));
    await this.identifyGroup(models, { isCycle });
    if (isCycle) await this.resolveCycle(planners);

    const groupApplier = applier.openGroup(this.describeGroup(planners, { isCycle }));
    for (const planner of planners) {
      for (const batch of planner.buffer.drain()) {
        const changes = isCycle ? await planner.compare(batch) : await planner.plan(batch);
        await groupApplier.apply(planner.model, changes);
        onApplied(changes);
        if (planner.buffer.hasLists) this.queueLists(planner.model, changes);
        await progress.addLoaded(batch.length);
      }
    }
    await groupApplier.finish();
  }

  /** Leaves one entry for each row. A key may hold another model's natural key, so that model comes first. */
  private async identifyGroup(models: Model[], { isCycle }: { isCycle: boolean }): Promise<void> {
    const { reader, identifier } = this.tools;
    const unidentified = new Set(models);
    for (const model of components(models, modelsInKeys).flat()) {
      const planner = this.plannerOf(model);
      const { buffer } = planner;
      buffer.wasEmpty = await reader.isEmpty(model.table);

      const keyReferences = referencesInKeys(model).filter(({ columns, target }) => {
        const isByName = columnIndexesOf(model, columns).some((columnIndex) => buffer.isGivenByName[columnIndex]);
        return isByName && !unidentified.has(target);
      });
      if (keyReferences.length > 0) {
        await this.screenAll(planner, (batch) => planner.resolveReferences(batch, keyReferences));
      }
      await identifier.adoptKeys(buffer, planner.rules);

      const mayHaveGainedKeys =
        buffer.unkeyedCount > 0 && (naturalKeyOf(model) !== undefined || keyReferences.length > 0);
      if (!buffer.isAscending || mayHaveGainedKeys) await identifier.mergeDuplicates(buffer);
      if (isCycle || buffer.hasLists) await identifier.assignKeys(buffer);
      if (isCycle) identifier.promiseRows(buffer);
      unidentified.delete(model);
    }
  }

  /** In a cycle, any record may need any other, so all are matched and resolved before one is written. */
  private async resolveCycle(planners: TablePlanner[]): Promise<void> {
    for (const planner of planners) await this.screenAll(planner, (batch) => planner.match(batch));

    // Holding one record back may strand another that has been passed already.
    const countEntries = (): number => planners.reduce((sum, { buffer }) => sum + buffer.length, 0);
    let countBefore: number;
    do {
      countBefore = countEntries();
      for (const planner of planners) await this.screenAll(planner, (batch) => planner.resolveReferences(batch));
    } while (countEntries() < countBefore);
  }

  /** Passes a whole table through one stage. The entries that the stage lets through go on waiting. */
  private screenAll({ buffer }: TablePlanner, stage: (batch: Entry[]) => Promise<Screened>): Promise<void> {
    return buffer.rewrite(async (batch) => {
      const { entries, changes } = await stage(batch);
      this.tools.onApplied(changes);
      return entries;
    });
  }

  private describeGroup(planners: TablePlanner[], { isCycle }: { isCycle: boolean }): TableGroup {
    const { rules, applier, onApplied } = this.tools;
    const makeRoom: TableGroup['makeRoom'] = async (model, entry, columns) => {
      const deletes = await rules.makeRoom({ model, entry, columns }, applier);
      onApplied(deletes);
      return deletes.length > 0;
    };
    // These inserts have been counted already, but could not be remembered without their keys.
    const rememberInserts: TableGroup['onKeysRead'] = (model, entries) => {
      rules.remember(entries.map((entry) => ({ kind: 'insert', model, entry })));
    };
    const buffers = planners.map(({ buffer }) => buffer);
    return { buffers, isCycle, makeRoom, onKeysRead: rules.remembersRows ? rememberInserts : undefined };
  }

  private queueLists(model: Model, changes: Change[]): void {
    const owners = this.listOwners.get(model) ?? this.tools.storage.spool<ListOwner>();
    this.listOwners.set(model, owners);
    for (const owner of listOwnersOf(changes)) owners.add(owner, sizeOfEntry(owner.entry));
  }

  private plannerOf(model: Model): TablePlanner {
    return this.planners.get(model) as TablePlanner;
  }
}

/** The models that this model's primary key and natural key refer to. */
function modelsInKeys(model: Model): Model[] {
  const keyColumns = [...model.table.primaryKey, ...naturalKeyColumns(model)];
  return keyColumns.flatMap((column) => model.referenceOf(column)?.target ?? []);
}
