import { statSync } from 'node:fs';
import type { Workspace } from '../models/context.js';
import { isList, type Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { components, modelGroups } from '../models/order.js';
import { count } from '../errors/wording.js';
import { FixtureFinder, STDIN, type FixtureFile } from '../formats/find.js';
import { FixtureReader } from '../formats/read.js';
import type { Reading } from '../formats/record.js';
import type { Spool } from '../collections/spool.js';
import { Storage } from '../collections/storage.js';
import { Baseline } from './baseline.js';
import { EarlyWriter, Misled } from './early.js';
import { sizeOfEntry, type Entry } from './entry.js';
import { keyOf, picker } from '../models/row-keys.js';
import { moveGenerators } from './generators.js';
import { assignKeys, identify, promiseRows } from './identify.js';
import { Intake } from './intake.js';
import { writeLinks } from './links.js';
import { Load, type LoadOptions } from './load.js';
import { ModelLoad } from './model-load.js';
import { Pruner } from './prune.js';
import { References } from './references.js';
import type { LoadReport } from './report.js';
import type { Steps } from './steps.js';
import { Writer } from './writer.js';

/** Up to this many rows of a table that refers to itself are put in order for its triggers. */
const MAX_SORTED = 100_000;

/** A trigger may read the parent of the row being inserted, so there order matters even where keys allow any. */
function parentsFirst(model: Model, spool: Spool<Entry>): void {
  if (!model.table.hasTriggers || spool.length > MAX_SORTED) return;
  const entries = [...spool.drain()].flat();
  const links = model.references
    .filter(({ target }) => target === model)
    .map(({ columns, targets }) => {
      const [own, theirs] = [picker(model, columns), picker(model, targets)];
      const byKey = new Map(entries.map((entry) => [keyOf(theirs(entry.cells) ?? []), entry]));
      return ({ cells }: Entry): Entry[] => [own(cells)].flatMap((key) => (key && byKey.get(keyOf(key))) ?? []);
    });
  for (const entry of components(entries, (child) => links.flatMap((parents) => parents(child))).flat()) {
    spool.add(entry, sizeOfEntry(entry));
  }
}

/** Settles which row each record stands for. A key may hold another model's natural key, so those come first. */
async function identifyGroup({ load, intake, references }: Steps, group: Model[], isCycle: boolean): Promise<void> {
  const keyTargets = (model: Model): Model[] =>
    [...model.table.primaryKey, ...(naturalKeyOf(model)?.columns ?? [])].flatMap(
      (column) => model.referenceOf(column)?.target ?? [],
    );
  const unsettled = new Set(
    components(group, keyTargets)
      .flat()
      .map((model) => load.partOf(model)),
  );
  for (const part of unsettled) {
    part.wasEmpty = await load.session.reader.isEmpty(part.model.table);
    await identify(load, part, references, unsettled);
    const isPromised = isCycle || load.options.dryRun;
    if (isPromised || part.hasLists) await assignKeys(load, intake.of(part.model));
    if (isPromised) promiseRows(part, references);
    unsettled.delete(part);
  }
}

async function writeModel(steps: Steps, work: ModelLoad): Promise<void> {
  const { model, entries } = work.part;
  for (const batch of entries.drain()) {
    await work.take(await steps.references.settle(model, await work.matcher.match(batch)));
  }
  await work.retryUpdates();
  await work.insertWaiting();
}

async function writeCycle({ references, writer }: Steps, works: ModelLoad[]): Promise<void> {
  for (const { part, matcher } of works) await part.rework((batch) => matcher.match(batch));
  // Leaving one row out may strand another that has been passed already.
  for (let withheld = -1; withheld < references.withheld;) {
    withheld = references.withheld;
    for (const { part } of works) await part.rework((batch) => references.settle(part.model, batch));
  }
  for (const work of works) {
    for (const batch of work.part.entries.drain()) await work.take(batch);
    await work.unstick();
    parentsFirst(work.part.model, work.keyed);
  }
  // A table that cannot roll back has no foreign keys either.
  const together = works.filter(({ part }) => !part.model.table.cannotRollBack);
  await writer.insertTogether(new Map(together.map(({ part, keyed }) => [part.model, keyed])));
  for (const { keyed } of together) Array.from(keyed.drain(), () => 0);
  for (const work of works) await work.insertWaiting();
  for (const work of works) await work.updateLate();
}

async function write(steps: Steps): Promise<void> {
  const { load, writer, pruner } = steps;
  const works: ModelLoad[] = [];
  for (const group of modelGroups(load.parts.keys())) {
    const isCycle = group.some(({ references }) => references.some(({ target }) => group.includes(target)));
    await identifyGroup(steps, group, isCycle);
    const these = group.map((model) => new ModelLoad(steps, load.partOf(model), isCycle ? group : []));
    if (isCycle) await writeCycle(steps, these);
    else for (const work of these) await writeModel(steps, work);
    works.push(...these);
  }
  const isReal = !load.options.dryRun;
  // Join tables may have been given rows with ids of their own.
  const loaded = load.options.initial ? writer.written : load.parts.keys();
  if (isReal) {
    await moveGenerators(
      load,
      [...loaded].map(({ table }) => table),
    );
  }
  for (const { part, linked } of works) for (const batch of linked.drain()) await writeLinks(steps, part, batch);
  await pruner.prune();
  const ledger = load.options.initial?.writer;
  if (ledger) await load.baseline?.write(load.session, ledger);
}

async function attempt(
  workspace: Workspace,
  files: FixtureFile[],
  options: LoadOptions,
  { early: writesEarly }: { early: boolean },
): Promise<LoadReport> {
  const { config, database, log, models } = workspace;
  using storage = new Storage();
  const load = new Load(workspace, options, storage, writesEarly);
  const [intake, references] = [new Intake(load), new References(load)];
  const writer = new Writer(load, references.withhold.bind(references));

  const kindOf: Reading['kindOf'] = (label, name) => {
    const field = models.find(label)?.field(name);
    return field && (isList(field) ? 'list' : field.type.kind);
  };
  const reader = new FixtureReader(new FixtureFinder(config), log, kindOf);
  if (options.initial) load.baseline = new Baseline(storage);
  if (options.initial) await load.baseline?.read(options.initial.installed, models);
  const steps = { load, intake, references, writer, pruner: new Pruner(load) };
  const early = new EarlyWriter(steps);
  try {
    for await (const { file, records } of reader.read(files)) {
      intake.take(records, file.shown);
      await early.offer();
      log.progress(`Read ${count(load.records, 'record')}`);
      database.throwIfStopped();
    }
  } finally {
    await early.settle();
  }
  await early.finish();
  await write(steps);
  return {
    files: reader.files.map(({ shown }) => shown),
    records: load.records,
    models: [...load.counts.values()],
    rows: load.rows,
  };
}

/**
 * Loads fixtures inside the caller's transaction. Records are read and sorted by model, and then tables are written
 * parents first, so the order of the records doesn't matter.
 */
export async function loadFixtures(
  workspace: Workspace,
  files: FixtureFile[],
  options: LoadOptions = {},
): Promise<LoadReport> {
  const canBeReadTwice = files.every(({ path }) => path !== STDIN && statSync(path).isFile());
  const canBeUndone = !workspace.models.all.some(({ table }) => table.forbidsSavepoints);
  try {
    return await attempt(workspace, files, options, {
      early: canBeReadTwice && canBeUndone && !options.dryRun && !options.onFault,
    });
  } catch (error) {
    if (error instanceof Misled) return attempt(workspace, files, options, { early: false });
    throw error;
  }
}
