import { tableStore } from '../ledger/ledger.js';
import type { Run } from '../run/lock.js';
import { modelsByName } from '../run/tables.js';
import type { Handlers } from './handlers.js';

export async function preMigrate(run: Run, handlers: Handlers): Promise<void> {
  for (const app of run.config.apps) await handlers.emit(run, 'preMigrate', app, {});
}

/** A table counts as announced only once its app's handlers have finished. The result is all that were. */
export async function postMigrate(run: Run, handlers: Handlers): Promise<string[]> {
  const { database, config } = run;
  const entries = await database.session((session) => tableStore.all(session));
  const models = await database.session((session) => modelsByName(session, config, entries));
  const known = new Map(entries.map((entry) => [entry.table_name, entry]));
  const fresh = models.all.filter(({ table, app }) => app && !known.get(table.name)?.announced);
  for (const app of config.apps) {
    const created = fresh.filter((model) => model.app === app);
    await handlers.emit(run, 'postMigrate', app, { createdModels: created.map(({ label }) => label) });
    if (created.length === 0) continue;
    const announced = created.map(({ table: { name } }) => ({
      table_name: name,
      app: '',
      migration: '',
      ...known.get(name),
      announced: 1,
    }));
    await database.session((session) =>
      session.transaction('write', async () => {
        await tableStore.put(session, announced);
        await run.fence(session);
      }),
    );
  }
  if (handlers.hasRun) await database.session((session) => session.sequences.raiseSequences());
  return fresh.map(({ label }) => label);
}
