// Pairs each record of initial data with its row and its base. The loader does the pairing, in a dry run.
import type { Column } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { ProjectConfig } from '../config/project-config.js';
import { Log } from '../errors/log.js';
import type { FixtureFile } from '../formats/fixture-file.js';
import { Baseline } from '../initial-data/baseline.js';
import { readRows } from '../initial-data/own-writes/stored-rows.js';
import { VacatedRows } from '../initial-data/prune/vacated.js';
import { InitialDataRules } from '../initial-data/rules.js';
import { configuredPolicies, uniformPolicies } from '../initial-data/settings.js';
import type { InstalledRowReader } from '../ledger/installed-rows.js';
import type { Change } from '../load/changes.js';
import { converterFor } from '../load/deserialize/cells.js';
import type { ReadRecord } from '../load/deserialize/deserializer.js';
import { mergeEntries, type Entry } from '../load/entry.js';
import { identityPicker, requireKey } from '../load/keys.js';
import { loadFixtures, type LoadOptions } from '../load/loader.js';
import { referencesInKeys } from '../load/resolve/identify.js';
import type { Workspace } from '../models/context.js';
import { RecordsByKey, type ComparedRecord } from './records.js';

export interface CompareInput {
  files: FixtureFile[];
  /** What earlier rounds of the pull have made of some files. */
  drafts: Map<string, Buffer>;
  installed: InstalledRowReader;
  /** The ledger's bases, which no load has touched. */
  baseline: Baseline;
}

const LACKS_ROW = 'it refers to a row that is not being installed';

interface Plan {
  origins: ReadRecord[];
  changes: Change[];
}

/** Under `keep-edits`, the loader finds rows whose natural keys were edited, and tells deleted rows from new ones. */
async function plan(workspace: Workspace, input: CompareInput, options: LoadOptions): Promise<Plan> {
  const origins: ReadRecord[] = [];
  const changes: Change[] = [];
  const quiet = { ...workspace, log: new Log() };
  await loadFixtures(quiet, input.files, {
    ...options,
    dryRun: true,
    drafts: input.drafts,
    // The loader goes on to change the entry's cells.
    onRecord: (read) => origins.push({ ...read, entry: { ...read.entry, cells: [...read.entry.cells] } }) - 1,
    onChanges(batch) {
      for (const change of batch) changes.push(change);
    },
    async createRules(tools) {
      const baseline = tools.storage.own(new Baseline());
      await baseline.read(input.installed, workspace.models);
      const vacated = new VacatedRows({ isAllowed: false });
      return new InitialDataRules(quiet, baseline, tools, {
        isWhole: false,
        vacated,
        policies: uniformPolicies('keep-edits'),
      });
    },
  });
  return { origins, changes };
}

/** Whoever pulls seldom has the database's own variables. They are needed only where a record cannot do without them. */
async function planWithoutVariables(workspace: Workspace, input: CompareInput): Promise<Plan> {
  const missing = new Set<string>();
  try {
    return await plan(workspace, input, { onMissingVariable: (name) => missing.add(name) });
  } catch (error) {
    if (missing.size === 0) throw error;
    return plan(workspace, input, {});
  }
}

/** A variable or a `convert` function may give another value here than in a deploy, so those fields don't count. */
function willWrite(config: ProjectConfig, change: Change): boolean {
  if (change.kind === 'insert') return true;
  if (change.kind !== 'update' && change.kind !== 'list') return false;
  const { model, entry } = change;
  const { ofField } = configuredPolicies(config, model);
  if (change.kind === 'list') return change.decision?.verdict === 'change' && ofField(change.list) !== 'insert-only';
  return change.columnIndexes.some((columnIndex) => {
    const column = model.table.columns[columnIndex] as Column;
    return ofField(column) !== 'insert-only' && !entry.secrets?.includes(columnIndex) && !converterFor(model, column);
  });
}

function recordsOf({ config }: Workspace, { origins, changes }: Plan): ComparedRecord[] {
  const records = new Map<number | undefined, ComparedRecord>();
  for (const change of changes) {
    if (!('entry' in change) || change.kind === 'unmet-reference') continue;
    const { model, entry } = change;
    const [first] = entry.origins ?? [];
    if (change.kind === 'list') {
      const owner = records.get(first) as ComparedRecord;
      owner.lists.push(change);
      owner.isPending ||= willWrite(config, change);
      continue;
    }
    const own = (entry.origins ?? []).map((index) => origins[index]) as ComparedRecord['origins'];
    const given = own.map((origin) => origin.entry).reduce((earlier, later) => mergeEntries(earlier, later));
    const isHeldBack = change.kind === 'hold-back' && change.decision?.verdict !== 'keep';
    const obstacle = isHeldBack ? (change.decision?.reason ?? LACKS_ROW) : undefined;
    records.set(first, {
      model,
      origins: own,
      given,
      entry,
      lists: [],
      obstacle,
      isUnlanded: change.kind !== 'unchanged',
      isPending: willWrite(config, change),
    });
  }
  return [...records].sort(([a = 0], [b = 0]) => a - b).map(([, record]) => record);
}

/** The loader has read only the columns that records give. */
async function attachRows({ session }: Workspace, baseline: Baseline, records: ComparedRecord[]): Promise<void> {
  const matched = records.filter(({ entry }) => entry.stored);
  for (const group of groupBy(matched, ({ model }) => model.label).values()) {
    const { model } = group[0];
    const pickKey = identityPicker(model);
    const keys = group.map(({ entry }) => requireKey(pickKey, entry.stored ?? []));
    const rows = await readRows(session.reader, model, { keys, lists: [] });
    for (const [i, record] of group.entries()) {
      record.row = rows[i]?.row;
      record.base = baseline.of(model).find(keys[i] ?? []);
    }
  }
}

function findLostBase(baseline: Baseline, { model }: ComparedRecord, entry: Entry): ComparedRecord['base'] {
  if (entry.reusesName) return undefined;
  const bases = baseline.of(model);
  const key = entry.hasNewKey ? undefined : bases.keys.identity(entry.cells);
  return bases.claimAbsent({ key, naturalKey: entry.formerName ?? bases.keys.naturalKey(entry.cells) });
}

/** The entry, with the ids that deleted rows had in place of the natural keys by which its own key refers to them. */
function withLostIds({ model, entry }: ComparedRecord, deleted: RecordsByKey): Entry {
  const cells = [...entry.cells];
  for (const reference of referencesInKeys(model)) {
    const columnIndex = model.table.columns.indexOf(reference.columns[0] as Column);
    const id = deleted.find(reference, cells[columnIndex])?.base?.values[(reference.targets[0] as Column).name];
    if (id !== undefined) cells[columnIndex] = id;
  }
  return { ...entry, cells };
}

/** Gives each record whose row has been deleted its base. The loader cannot for one whose key refers to such a row. */
async function attachLostBases(workspace: Workspace, baseline: Baseline, records: ComparedRecord[]): Promise<void> {
  const deleted = new RecordsByKey();
  let unsettled = records.filter(({ row, obstacle }) => !row && (obstacle === undefined || obstacle === LACKS_ROW));
  for (let countBefore = Infinity; unsettled.length < countBefore;) {
    countBefore = unsettled.length;
    for (const record of unsettled) {
      const { model } = record;
      const base = findLostBase(baseline, record, withLostIds(record, deleted));
      if (!base || model.table.hidesRows) continue;
      // Someone may have moved the row to another parent before deleting the first.
      const keys = record.obstacle && !base.deleted ? [baseline.of(model).identityOf(base)] : [];
      const [movedRow] = await readRows(workspace.session.reader, model, { keys, lists: [] });
      if (movedRow) continue;
      record.base = base;
      record.obstacle = undefined;
      deleted.add(record);
    }
    unsettled = unsettled.filter(({ base }) => !base);
  }
}

/** Every row that initial data has a record for, in the order of the files. */
export async function compareRecords(workspace: Workspace, input: CompareInput): Promise<ComparedRecord[]> {
  const records = recordsOf(workspace, await planWithoutVariables(workspace, input));
  await attachRows(workspace, input.baseline, records);
  await attachLostBases(workspace, input.baseline, records);
  return records;
}
