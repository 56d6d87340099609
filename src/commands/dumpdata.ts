import type { Row } from '../backends/schema.js';
import { sizeOf } from '../values/size.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { count, shorten } from '../errors/wording.js';
import { foldedLists, ownedLists } from '../dump/lists.js';
import type { ListSource } from '../dump/serializer.js';
import { outputFormat, writeFixture, type ExportReport } from '../formats/output.js';
import type { FixtureRecord } from '../formats/record.js';
import { Storage } from '../collections/storage.js';
import { withModels, type Context, type Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import { dumpOrder, Export, type DumpOptions } from '../dump/export.js';

export interface DumpdataOptions extends DumpOptions {
  /** Apps and models to leave out. */
  exclude?: string[];
  /** Only the rows with these primary keys, of the one model that is named. */
  pks?: unknown[];
}

/** The models that `labels` name, or with no labels, those of every app. */
export function chooseModels({ models, log }: Workspace, labels: string[], excluded: Model[] = []): Model[] {
  const owned = models.all.filter(({ app }) => app);
  const joins = (labels.length === 0 && owned.length < models.all.length ? owned : []).flatMap(foldedLists);
  const unowned = models.all
    .filter((model) => !model.app && !excluded.includes(model) && !joins.some(({ from }) => from.model === model))
    .map(({ label }) => label);
  if (labels.length === 0 && unowned.length > 0) {
    log.warn(
      `No app owns ${count(unowned.length, 'table')}, so the dump leaves out ${shorten(unowned.join(', '), 200)}. Name a table to dump it.`,
    );
  }
  return (labels.length > 0 ? models.select(labels) : owned).filter((model) => !excluded.includes(model));
}

async function* recordsOf(
  source: Export,
  models: Model[],
  excluded: Model[],
  pks: unknown[] | undefined,
): AsyncGenerator<FixtureRecord[]> {
  const serializerOf = await source.serializers();
  const folded = new Set<Model>();
  const listsOf = new Map<Model, ListSource[]>();
  for (const model of models) {
    const lists = foldedLists(model).filter(
      ({ from }) => !excluded.includes(from.model) && !folded.has(from.model) && folded.add(from.model),
    );
    listsOf.set(
      model,
      lists.map((list) => ({ list })),
    );
  }
  for (const model of dumpOrder(models).filter((one) => !folded.has(one))) {
    const lists = listsOf.get(model) ?? [];
    for (const one of lists) {
      const isInScope = await source.scopeTest(one.list.to.target, one.list.to.targets);
      one.keeps = isInScope && ((key) => isInScope([key]));
    }
    const serializer = serializerOf(model, lists);
    // A connection that is streaming rows can answer nothing else, so then the rows wait here.
    const waiting = serializer.looksUp ? source.storage.spool<Row>() : undefined;
    let found = 0;
    for await (const rows of source.scan(model, pks ? [{ pk__in: pks }] : [])) {
      source.workspace.database.throwIfStopped();
      found += rows.length;
      if (waiting) for (const row of rows) waiting.add(row, sizeOf(row));
      else yield await serializer.records(rows);
    }
    for (const rows of waiting?.drain() ?? []) yield await serializer.records(rows);
    if (pks && found < pks.length) {
      source.workspace.log.warn(`Of ${count(pks.length, 'key')}, ${found} matched a row of ${model.label}.`);
    }
  }
}

export async function dumpdata(context: Context, labels: string[], options: DumpdataOptions): Promise<ExportReport> {
  const { pks, exclude = [] } = options;
  await outputFormat(options);
  return withModels(context, 'read', async (workspace) => {
    const excluded = workspace.models.select(exclude);
    const models = chooseModels(workspace, labels, excluded);
    const unlisted = labels.length === 0 ? await workspace.session.catalog.unlistedTables() : [];
    if (unlisted.length > 0) {
      workspace.log.warn(
        `Virtual tables cannot be dumped, so the dump leaves out ${shorten(unlisted.join(', '), 200)}.`,
      );
    }
    if (pks && (labels.length !== 1 || models.length !== 1)) throw new UsageError('--pks needs exactly one model.');
    if (pks && models[0]?.table.primaryKey.length === 0) throw new SeedError(`${models[0].label} has no primary key.`);
    // A join table goes with the two models that it links.
    const joins = models
      .flatMap(ownedLists)
      .filter(({ from, to }) => !pks && models.includes(to.target) && !excluded.includes(from.model));
    const chosen = [...new Set([...models, ...joins.map(({ from }) => from.model)])];
    using storage = new Storage();
    return await writeFixture(
      context,
      recordsOf(new Export(workspace, storage, options), chosen, excluded, pks),
      options,
    );
  });
}
