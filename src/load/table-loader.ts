import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { components, modelGroups } from '../models/order.js';
import { columnIndexesOf } from '../models/row-keys.js';
import type { TableGroup } from './apply/applier.js';
import type { Change, ListOwner, Screened } from './changes.js';
import { sizeOfEntry, type Entry } from './entry.js';
import { naturalKeyColumns } from './keys.js';
import type { ListLoader } from './list-loader.js';
import { listOwnersOf } from './plan/lists.js';
import type { TablePlanner } from './plan/table-planner.js';
import type { Progress } from './progress.js';
import { referencesInKeys, type Identifier } from './resolve/identify.js';
import type { LocalKeys } from './resolve/local-keys.js';
import type { RenameResolver } from './resolve/renames.js';
import { uniqueConstraintsOf } from './unique-constraints.js';
import { UniqueValues, type UniqueValueTools } from './unique-values.js';
import type { DoubledRows } from './warnings/doubled-rows.js';
import type { RewrittenValues } from './warnings/rewritten-values.js';

export interface TableLoaderTools extends UniqueValueTools {
  storage: Storage;
  identifier: Identifier;
  renames: RenameResolver;
  /** Without it, a local key is taken for the row's identity, as any other primary key is. */
  localKeys: LocalKeys | undefined;
  lists: ListLoader;
  progress: Progress;
  doubledRows: DoubledRows | undefined;
  rewrittenValues: RewrittenValues | undefined;
  /** Told again of the inserts that had no keys at first. They have been counted already. */
  onKeysRead: (inserts: Change[]) => void;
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
    const { rules, applier, lists, localKeys, doubledRows } = this.tools;
    const groups = (await doubledRows?.start()) ?? modelGroups(this.planners.keys());
    for (const models of groups) await this.loadGroup(models);

    // This comes before the links, because a join table may have been given rows with ids of their own.
    const buffers = [...this.planners.values()].map(({ buffer }) => buffer);
    await applier.moveGenerators(buffers, { includeUnwritten: rules.raisesEverySequence });

    for (const [model, owners] of this.listOwners) {
      await rules.beforeLoading([model]);
      for (const batch of owners.drain()) {
        localKeys?.rewriteLists(model, batch);
        await lists.load(model, batch);
      }
    }
    await doubledRows?.finish();
  }

  /** Loads one table, or several that refer to each other. */
  private async loadGroup(models: Model[]): Promise<void> {
    const { rules, applier, progress, onApplied } = this.tools;
    const planners = models.map((model) => this.plannerOf(model));
    const isCycle = models.some(({ references }) => references.some(({ target }) => models.includes(target)));
    await rules.beforeLoading(models);
    await this.identifyGroup(models, { isCycle });
    const contested = planners.filter((planner) => this.plansUniqueValues(planner));
    const resolvesFirst = isCycle || contested.length > 0;
    if (resolvesFirst) await this.resolveGroup(planners, contested);

    const groupApplier = applier.openGroup(this.describeGroup(planners, { isCycle }));
    for (const planner of planners) {
      for (const batch of planner.buffer.drain()) {
        const changes = resolvesFirst ? await planner.compare(batch) : await planner.plan(batch);
        await groupApplier.apply(planner.model, changes);
        onApplied(changes);
        if (planner.buffer.hasLists) this.queueLists(planner.model, changes);
        await progress.addLoaded(batch.length);
      }
    }
    for (const { buffer } of planners) await this.tools.doubledRows?.beforeInserts(buffer);
    await groupApplier.finish();
    for (const model of models) await this.tools.rewrittenValues?.check(model);
  }

  /** Leaves one entry for each row. A key may hold another model's natural key, so that model comes first. */
  private async identifyGroup(models: Model[], { isCycle }: { isCycle: boolean }): Promise<void> {
    const { reader, rules, identifier, renames, localKeys } = this.tools;
    await localKeys?.placeUnnamedRows(models);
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
      await localKeys?.placeNamedRows(model);
      if (buffer.hasRenames || !planner.rules.renames.isEmpty) await renames.resolve(buffer, planner.rules);
      await identifier.adoptKeys(buffer, planner.rules);

      const mayHaveGainedKeys =
        buffer.unkeyedCount > 0 && (naturalKeyOf(model) !== undefined || keyReferences.length > 0);
      if (!buffer.isAscending || mayHaveGainedKeys) {
        await identifier.mergeDuplicates(buffer, { warns: rules.warnsOfDuplicates });
      }
      // A trigger may rewrite a natural key, by which the new row could then not be found.
      const mayRename = rules.remembersRows && model.table.hasTriggers === true && buffer.unkeyedCount > 0;
      if (isCycle || buffer.hasLists || mayRename) await identifier.assignKeys(buffer);
      if (isCycle || mayRename) identifier.promiseRows(buffer);
      unidentified.delete(model);
    }
  }

  /** Otherwise a clash is for the database to refuse. */
  private plansUniqueValues({ model, buffer, rules }: TablePlanner): boolean {
    const hasChoice = rules.protectsRows || this.tools.rules.prunes(model);
    return hasChoice && !buffer.wasEmpty && uniqueConstraintsOf(model).length > 0;
  }

  /** Where one record's fate may rest on any other's, all are matched and resolved before one is written. */
  private async resolveGroup(planners: TablePlanner[], contested: TablePlanner[]): Promise<void> {
    for (const planner of planners) await this.screenAll(planner, (batch) => planner.match(batch));
    const uniqueValues = contested.map((planner) => new UniqueValues(planner, this.tools));

    // Holding one record back may strand another that has been passed already.
    const countEntries = (): number => planners.reduce((sum, { buffer }) => sum + buffer.length, 0);
    for (let isSettled = false; !isSettled;) {
      const countBefore = countEntries();
      for (const planner of planners) await this.screenAll(planner, (batch) => planner.resolveReferences(batch));
      isSettled = countEntries() === countBefore;
      for (const table of isSettled ? uniqueValues : []) {
        if (await table.settle()) isSettled = false;
      }
    }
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
    const { rules, onKeysRead } = this.tools;
    const tellOfInserts: TableGroup['onKeysRead'] = (model, entries) => {
      onKeysRead(entries.map((entry) => ({ kind: 'insert', model, entry })));
    };
    const buffers = planners.map(({ buffer }) => buffer);
    return { buffers, isCycle, onKeysRead: rules.remembersRows ? tellOfInserts : undefined };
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
