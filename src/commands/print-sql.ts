import type { Knex } from 'knex';
import type { Backend } from '../backends/backend.js';
import type { Database } from '../backends/database.js';
import { backendNamed } from '../backends/index.js';
import { withMemoryDatabase, withScratchDatabase } from '../backends/scratch.js';
import { statementFormatter } from '../backends/script/format.js';
import type { ScriptDialect, Statement } from '../backends/script/statement.js';
import { findApp, type App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import { Log } from '../errors/log.js';
import { messageOf, UsageError } from '../errors/seed-error.js';
import type { Context } from '../models/context.js';
import { Models } from '../models/models.js';
import { GENERIC, hooksOf, type Hook } from '../hooks/hook.js';
import { matchHooks, noMatch } from '../hooks/match.js';
import { runHooks } from '../hooks/run.js';
import { withLock } from '../run/lock.js';
import { takeStock } from './migrate.js';
import { loadMigration, migrationsOf } from '../migrations/files.js';
import { IrreversibleError, runMigrations, type Query, type StepOptions } from '../migrations/run.js';

export interface SqlOptions {
  /** Print statements as they were written. */
  raw?: boolean;
}

export interface SqlcustomOptions extends SqlOptions {
  /** Print another backend's hooks than the database's. */
  backend?: string;
}

/** A script in parts. A part is bytes where its file is in no one encoding. */
export type SqlText = (string | Buffer)[];

type Printer = (statement: Statement) => string;

async function printerFor(script: ScriptDialect, { raw }: SqlOptions): Promise<Printer> {
  const format = raw ? ({ sql }: Statement): string => sql : await statementFormatter(script);
  return (statement) => script.terminate(format(statement), statement);
}

const comment = (text: string): string => `-- ${text.replace(/[\r\n]/g, ' ')}\n`;

/** The file as written, if what follows it would still be read as a statement of its own. */
function asWritten({ parsed, shown }: Hook, script: ScriptDialect): string | undefined {
  const standsAlone = (text: string): boolean => {
    const [next, last] = script.split(`${text}\nselect 1;\nselect 2;`, shown).slice(-2);
    return next?.kind === 'statement' && next.sql === 'select 1' && last?.kind === 'statement';
  };
  const text = parsed.upText.trimEnd();
  return [text, `${text}\n;`].find(standsAlone);
}

async function hookText(hooks: Hook[], { script }: Backend, options: SqlOptions): Promise<SqlText> {
  const print = hooks.length > 0 ? await printerFor(script, options) : String;
  return hooks.flatMap((hook) => {
    const { up } = hook.parsed;
    const body = (options.raw && asWritten(hook, script)) || up.map(print).join('\n\n');
    const text = `${[body, ...script.resetAfter(up)].join('\n')}\n\n`;
    return [comment(hook.shown), hook.source.isBytes ? Buffer.from(text, 'latin1') : text];
  });
}

function appsNamed({ apps }: ProjectConfig, names: string[]): App[] {
  if (names.length === 0) throw new UsageError('Name at least one app.');
  const named = names.map((name) => findApp(apps, name));
  return apps.filter((app) => named.includes(app));
}

/** The schema that the migrations give in memory. Those that need their own database are passed over. */
function rehearsedModels(config: ProjectConfig): Promise<Models> {
  return withMemoryDatabase(config.knex, async (database) => {
    await database.connect();
    for (const app of config.apps) {
      for (const file of await migrationsOf(config, app)) {
        await loadMigration(file, config)
          .then((module) => module.up(database.knex))
          .catch(() => undefined);
      }
    }
    return database.session((session) => Models.read(session, config));
  });
}

/** Hooks run in the order of their tables' references, which takes a schema: the live one, if it has those tables. */
async function ordered(
  hooks: Hook[],
  { config, log }: Omit<Context, 'database'>,
  database: Database | undefined,
): Promise<Hook[]> {
  const byName = hooks.toSorted((a, b) =>
    a.app !== b.app
      ? 0
      : a.name === b.name
        ? +(a.scope === GENERIC) - +(b.scope === GENERIC)
        : a.name < b.name
          ? -1
          : 1,
  );
  if (new Set(hooks.map(({ name }) => name)).size < 2) return byName;
  const live = await database
    ?.reading((one) => one.session((session) => Models.read(session, config)))
    .catch(() => undefined);
  let result = live && matchHooks(byName, live);
  if (!result || result.unmatched.length > 0) {
    // A project on a server need not have SQLite's driver.
    const models = await rehearsedModels(config).catch((error: unknown) => {
      log.warn(`Hooks whose tables are not in the database are printed by name, not by reference. ${messageOf(error)}`);
    });
    const rehearsed = models ? matchHooks(byName, models) : { matched: [], unmatched: byName };
    if (!result || rehearsed.matched.length > result.matched.length) result = rehearsed;
  }
  const place = ({ app }: Hook): number => config.apps.indexOf(app);
  return [...result.matched.map(({ hook }) => hook), ...result.unmatched].sort((a, b) => place(a) - place(b));
}

export async function sqlcustom(
  { config, log }: Omit<Context, 'database'>,
  database: () => Database,
  names: string[],
  options: SqlcustomOptions,
): Promise<SqlText> {
  const apps = appsNamed(config, names);
  const backend = options.backend === undefined ? database().backend : await backendNamed(options.backend);
  const live = await Promise.resolve()
    .then(database)
    .catch(() => undefined);
  const hooks = hooksOf(apps, { root: config.root, backend, log });
  return hookText(await ordered(hooks, { config, log }, live), backend, options);
}

const NOT_SCHEMA =
  /^\s*(begin|commit|rollback|savepoint|release|show|pragma (?!(foreign_keys|legacy_alter_table)\s*=)|select\b[^]*\bfrom\b)/i;

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`/g;

/** A statement that knex sent, with its values written in. */
function statementOf({ knex, backend }: Database, { sql, bindings = [] }: Query): Statement {
  let next = 0;
  const isNumbered = /\$\d/.test(sql.replace(QUOTED, ''));
  const fill = (match: string, number?: string): string => {
    if (!match.startsWith(isNumbered ? '$' : '?')) return match;
    const value = bindings[isNumbered ? Number(number) - 1 : next++];
    return Buffer.isBuffer(value)
      ? backend.sql.bytes(value.toString('hex'))
      : knex.raw('?', [value as Knex.Value]).toQuery();
  };
  const text = bindings.length > 0 ? sql.replace(new RegExp(`${QUOTED.source}|\\$(\\d+)|\\?`, 'g'), fill) : sql;
  return { kind: 'statement', sql: text.trim().replace(/;$/, ''), file: '', line: 1, head: '' };
}

/** Migrations are code, so the only way to learn their SQL is to run them, which is done in a throwaway database. */
export function sqlall(context: Context, names: string[], options: SqlOptions & { drops?: boolean }): Promise<SqlText> {
  const { config, log } = context;
  const apps = appsNamed(config, names);
  return withScratchDatabase(context.database, (database) =>
    withLock({ config, database, log: new Log() }, {}, async (run) => {
      const { backend } = database;
      const print = await printerFor(backend.script, options);
      const into = (text: SqlText): StepOptions => ({
        onQuery: (query) => NOT_SCHEMA.test(query.sql) || text.push(`${print(statementOf(database, query))}\n\n`),
      });
      const [state, schema, drops]: [Awaited<ReturnType<typeof takeStock>>, SqlText, SqlText] = [
        await takeStock(run),
        [],
        [],
      ];
      for (const step of state.forwards(apps)) {
        const isWanted = apps.includes(step.file.app);
        if (isWanted) schema.push(comment(step.file.shown));
        await runMigrations(run, state, [step], isWanted ? into(schema) : {});
      }
      const models = await database.session((session) => Models.read(session, config));
      const { matched, unmatched } = matchHooks(hooksOf(apps, { root: config.root, backend, log }), models);
      for (const hook of unmatched) log.warn(noMatch(hook, models));
      const hooks = await hookText(
        matched.map(({ hook }) => hook),
        backend,
        options,
      );
      if (!options.drops) return [...schema, ...hooks];

      await runHooks(run, { behind: state.behind() });
      await runMigrations(run, state, state.backwards(apps), into(drops)).catch((error: unknown) => {
        if (!(error instanceof IrreversibleError)) throw error;
        const tables = models.all.filter(({ app }) => app && apps.includes(app)).map(({ table }) => table.sql);
        const undoing = matched
          .flatMap(({ hook }) => hook.parsed.down.toReversed())
          .reverse()
          .map(print);
        drops.push(...[...undoing, ...backend.dropTables(tables).map((sql) => `${sql};`)].map((sql) => `${sql}\n\n`));
      });
      return [...drops, ...schema, ...hooks];
    }),
  );
}
