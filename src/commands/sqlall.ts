// Migrations are code, so the only way to learn their SQL is to run them, which is done in a throwaway database.
import type { App } from '../config/apps.js';
import { Log } from '../errors/log.js';
import { hooksOf, type Hook } from '../hooks/hook.js';
import { describeUnmatched, matchInOrder } from '../hooks/match.js';
import { runHooks } from '../hooks/step.js';
import {
  appsNamed,
  commentLine,
  printerFor,
  printHooks,
  statementOf,
  type Printer,
  type SqlOptions,
  type SqlText,
} from '../install/sql-text.js';
import { withLockedState } from '../install/state.js';
import { withThrowaway } from '../install/throwaway.js';
import { findMigrations } from '../migrations/files.js';
import { refuseUnderMigrator } from '../migrations/migrator/refuse.js';
import { IrreversibleError, runMigrations, type MigrationOptions } from '../migrations/step.js';
import type { Migrations } from '../migrations/umzug.js';
import type { Context } from '../models/context.js';
import type { Models } from '../models/models.js';
import { readAllModels, type Run } from '../run/run.js';

/** What knex sends for its own purposes: transaction control, queries, and every pragma but the two that a rebuild needs. */
const NOT_SCHEMA =
  /^\s*(begin|commit|rollback|savepoint|release|show|pragma (?!(foreign_keys|legacy_alter_table)\s*=)|select\b[^]*\bfrom\b)/i;

/** A run in the throwaway database, for the apps whose SQL is wanted. */
interface Rehearsal {
  run: Run;
  migrations: Migrations;
  apps: App[];
  print: Printer;
}

/** The SQL of these apps' migrations and hooks. With `drops`, the SQL that undoes both comes first. */
export async function sqlall(
  context: Context,
  names: string[],
  options: SqlOptions & { drops?: boolean },
): Promise<SqlText> {
  const { config, log } = context;
  refuseUnderMigrator(config, options.drops ? 'sqlreset' : 'sqlall', "seed sqlcustom prints the hooks' SQL.");
  const apps = appsNamed(config, names);
  const files = await findMigrations(context);
  return withThrowaway(context, (scratch) =>
    withLockedState({ ...scratch, log: new Log() }, files, {}, async (state) => {
      const { backend } = scratch.database;
      const run = await state.startRun();
      const rehearsal = { run, migrations: state.migrations, apps, print: await printerFor(backend.script, options) };
      const schemaSql = await printMigrations(rehearsal);

      const models = await run.read((session) => readAllModels(run, session));
      const { matched, unmatched } = matchInOrder(hooksOf(apps, { root: config.root, backend, log }), models);
      for (const hook of unmatched) log.warn(describeUnmatched(hook, models));
      const hooks = matched.map(({ hook }) => hook);
      const hookSql = await printHooks(hooks, backend.script, options);

      const dropSql = options.drops ? await printRollback(rehearsal, models, hooks) : [];
      return [...dropSql, ...schemaSql, ...hookSql];
    }),
  );
}

/** Options by which a migration's statements are added to `text`. */
function printingInto(text: SqlText, { run, print }: Rehearsal): MigrationOptions {
  return {
    onQuery(query) {
      if (!NOT_SCHEMA.test(query.sql)) text.push(`${print(statementOf(run.database, query))}\n\n`);
    },
  };
}

/** The migrations of the apps that these depend on run too, but are not printed. */
async function printMigrations(rehearsal: Rehearsal): Promise<SqlText> {
  const { run, migrations, apps } = rehearsal;
  const text: SqlText = [];
  for (const file of migrations.state.neededBy(apps)) {
    const isWanted = apps.includes(file.app);
    if (isWanted) text.push(commentLine(file.shown));
    await runMigrations(run, migrations, { revert: [], apply: [file] }, isWanted ? printingInto(text, rehearsal) : {});
  }
  return text;
}

/** Where a migration has no `down`, the hooks' `down` parts and plain DROP TABLE statements stand in for the rollback. */
async function printRollback(rehearsal: Rehearsal, models: Models, hooks: Hook[]): Promise<SqlText> {
  const { run, migrations, apps, print } = rehearsal;
  await runHooks(run, { behind: migrations.state.behind() });
  const text: SqlText = [];
  try {
    const plan = { revert: migrations.state.toRevert(apps), apply: [] };
    await runMigrations(run, migrations, plan, printingInto(text, rehearsal));
    return text;
  } catch (error) {
    if (!(error instanceof IrreversibleError)) throw error;
  }
  const undoHooks = hooks.toReversed().flatMap((hook) => hook.parsed.down.map(print));
  const tables = models.all.filter(({ app }) => app && apps.includes(app)).map(({ table }) => table.sql);
  const dropTables = run.database.backend.dropTables(tables).map((sql) => `${sql};`);
  return [...undoHooks, ...dropTables].map((sql) => `${sql}\n\n`);
}
