import type { Session } from '../backends/session.js';
import { forgetTables, hookStore, metaStore, renameTable, tableStore } from '../ledger/ledger.js';
import { KnexHistory, type Applied } from '../migrations/history.js';
import type { Run } from './lock.js';
import type { MigrationState } from '../migrations/plan.js';
import { local } from './table-statements.js';
import { userTables } from './tables.js';
import { writtenRenames } from './written-renames.js';

/** The ledger's copy of knex's history, as names and ids. */
const HISTORY = 'knex_history';

const textOf = (applied: Applied[]): string =>
  JSON.stringify(applied.map(({ name, position }) => [name, position]).sort());

/** Keeps a copy of knex's history, by which a later run can tell what knex has rolled back meanwhile. */
export async function noteHistory(run: Run, session: Session, applied?: Applied[]): Promise<void> {
  if (!run.config.singleApp) return;
  const value = textOf(applied ?? (await new KnexHistory(run).read(session)));
  if (value === run.meta.get(HISTORY)) return;
  await session.transaction('write', () => metaStore.put(session, [{ name: HISTORY, value }]));
  run.meta.set(HISTORY, value);
}

/** Empty tables whose migration knex has rolled back and run again, which gave it a new id. */
async function remadeByKnex(run: Run, session: Session, applied: Applied[]): Promise<string[]> {
  const before = JSON.parse(run.meta.get(HISTORY) ?? '[]') as [string, number][];
  const undone = before
    .filter(([name, id]) => !applied.some((one) => one.name === name && one.position === id))
    .map(([name]) => name);
  if (undone.length === 0) return [];
  const schema = await session.catalog.readSchema();
  const remade: string[] = [];
  for (const { table_name: name, migration } of await tableStore.all(session)) {
    const wasUndone = migration ? undone.includes(migration) : undone.length === before.length;
    const table = schema.get(name);
    if (wasUndone && table && (await session.reader.isEmpty(table))) remade.push(name);
  }
  return remade;
}

/** Follows the tables that another tool has renamed. Those that it has dropped are installed afresh if they return. */
export async function catchUp(run: Run, session: Session, { recorded: applied, apps }: MigrationState): Promise<void> {
  const present = new Set(await userTables(session, run.config));
  const known = [...(await tableStore.all(session)), ...(await hookStore.all(session))].map(
    (entry) => entry.table_name,
  );
  const gone = [...new Set(known)].filter((name) => !present.has(name));
  const strangers = new Set([...present].filter((name) => !known.includes(name)));
  const renamesOf = writtenRenames(run.config.root, gone.length > 0 ? apps.flatMap(({ files }) => files) : []);
  for (const from of gone) {
    const [to] = renamesOf(from).flatMap((name) => [...strangers].filter((table) => local(table) === name));
    if (to === undefined) continue;
    strangers.delete(to);
    await session.transaction('write', () => renameTable(session, from, to, { isArchive: false }));
  }
  if (run.config.singleApp) gone.push(...(await remadeByKnex(run, session, applied)));
  if (gone.length > 0) await session.transaction('write', () => forgetTables(session, gone));
  await noteHistory(run, session, applied);
}
