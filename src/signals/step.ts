// The last step of migrate, and the signal that comes before the first.
import { unownedTable } from '../ledger/ledger.js';
import { namedModels, type Run } from '../run/run.js';
import type { Handlers } from './handlers.js';

export async function emitPreMigrate(run: Run, handlers: Handlers): Promise<void> {
  for (const app of run.config.apps) await handlers.emit(run, 'preMigrate', app, {});
  if (handlers.hasRun) await run.tracker.catchUp(() => ({ app: '', migration: '' }));
}

/** A table counts as announced only once its app's handlers have finished. The result has the labels of all that were. */
export async function emitPostMigrate(run: Run, handlers: Handlers): Promise<string[]> {
  const { database, config, ledger } = run;
  const { tables } = ledger.records;
  const isAnnounced = (name: string): boolean => Boolean(tables.get(name)?.announced);
  const hasNewTables = run.tables.some(({ name }) => !isAnnounced(name));
  const models = hasNewTables ? namedModels(run).all : [];
  const newModels = models.filter(({ table, app }) => app && !isAnnounced(table.name));

  for (const app of config.apps) {
    const created = newModels.filter((model) => model.app === app);
    await handlers.emit(run, 'postMigrate', app, { createdModels: created.map(({ label }) => label) });
    if (created.length === 0) continue;
    const announced = created.map(({ table }) => ({
      ...(tables.get(table.name) ?? unownedTable(table.name)),
      announced: 1,
    }));
    await ledger.commit(() => ledger.putTables(announced));
  }
  if (handlers.hasRun) await database.session((session) => session.sequences.raiseSequences());
  return newModels.map(({ label }) => label);
}
