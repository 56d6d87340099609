// A project with no `seed` key, or with a `migrator`, may have had a folder called `sql` long before it had us. The files that
// were in it at the first run may not have been meant as hooks, so none may destroy a row unless it says that it is one.
import type { Table } from '../backends/schema.js';
import type { Statement } from '../backends/script/statement.js';
import type { Session } from '../backends/session.js';
import { ScriptLosses, type Reach } from '../backends/statements/loss.js';
import { errorAt } from '../errors/seed-error.js';
import { isBookkeepingTable } from '../ledger/bookkeeping.js';
import { bareName } from '../ledger/names.js';
import { namedModels, type View } from '../run/run.js';
import { acceptCommand } from './accept.js';
import { projectHooks, type Hook } from './hook.js';
import { matchHooks } from './match.js';

const DIRECTIVE = /^\s*--\s*seed:\S/im;

/** The files that were there when the ledger was made beside existing tables, or that would be if it were made now. */
export function inheritedFiles(view: View): string[] {
  const { config, records, tables } = view;
  if (records.exists) return records.inheritedHooks;
  if (config.hasSeedKey && !config.settings.migrator) return [];
  return tables.length > 0 ? projectHooks(view).map(({ shown }) => shown) : [];
}

export function isInherited(view: View, hook: Hook): boolean {
  return inheritedFiles(view).includes(hook.shown) && !DIRECTIVE.test(hook.source.text);
}

function tablesReached({ config }: View, reach: Reach, tables: Table[]): Table[] {
  if (reach === 'any') return tables.filter(({ name, columns }) => !isBookkeepingTable(name, config, columns));
  return tables.filter(({ name }) => reach.includes(bareName(name)));
}

async function findLoss(
  view: View,
  session: Session,
  statements: Statement[],
): Promise<{ statement: Statement; table: Table } | undefined> {
  const views = await session.listViews();
  const losses = new ScriptLosses(view.database.backend, views.map(bareName));
  const risky = statements
    .map((statement) => ({ statement, reach: losses.reachOfNext(statement.sql) }))
    .filter(({ reach }) => reach === 'any' || reach.length > 0);
  if (risky.length === 0) return undefined;

  const tables = [...(await session.catalog.readSchema()).values()];
  for (const { statement, reach } of risky) {
    for (const table of tablesReached(view, reach, tables)) {
      if (table.hidesRows || !(await session.reader.isEmpty(table))) return { statement, table };
    }
  }
  return undefined;
}

/** Throws if the hook may drop, empty or overwrite rows that are there now. */
export async function refuseIfDestructive(view: View, hook: Hook): Promise<void> {
  const loss = await view.read((session) => findLoss(view, session, hook.parsed.up));
  if (!loss) return;
  const { shown } = hook;
  const lines = [
    `this statement may drop, empty or overwrite rows of ${loss.table.name}, so the file was not run.`,
    'seed runs each sql/<table>.sql once, but this file was here before its first run, and may not be meant for that.',
    '  To run it, add this line to it: -- seed:run once',
    '  To ignore it, move it out of its folder or into a subfolder.',
    `  To record it as done in this database, without running it: ${acceptCommand(hook)}`,
  ];
  throw errorAt({ file: shown, line: loss.statement.line }, lines.join('\n'), { code: 'SEED_HOOK' });
}

/** The same for every hook of a first run, before that has written anything. */
export async function checkFirstRun(view: View, accepted: string[] = []): Promise<void> {
  if (view.records.exists || inheritedFiles(view).length === 0) return;
  const { matched } = matchHooks(projectHooks(view), namedModels(view));
  for (const { hook } of matched) {
    if (isInherited(view, hook) && !accepted.includes(hook.shown)) await refuseIfDestructive(view, hook);
  }
}
