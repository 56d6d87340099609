import type { Knex } from 'knex';
import type { Database } from '../backends/database.js';
import { inTransactions, type MigratorWork } from '../backends/migration.js';
import type { Session } from '../backends/session.js';
import { importKnexSeeds } from '../codegen/knex-seeds.js';
import { findScript, importScript, type Script } from '../codegen/scripts.js';
import { OWN_CONNECTION_ADVICE, StallWatch } from '../codegen/stall-watch.js';
import { isInDoubt, messageOf, SeedError, UsageError, withOutcome } from '../errors/seed-error.js';
import { enterEnvironment, type ConfirmOptions } from '../install/environment.js';
import type { Context } from '../models/context.js';

export interface RunscriptOptions extends ConfirmOptions {
  /** Passed to each script after `knex`. */
  args?: string[];
  /** Run every knex seed, in knex's order, in place of named scripts. */
  all?: boolean;
  /** With `false`, the scripts get the knex instance itself, as under knex, and nothing is rolled back. */
  transaction?: boolean;
}

export interface ScriptResult {
  file: string;
  /** What its function returned. */
  result: unknown;
}

export interface RunscriptReport {
  scripts: ScriptResult[];
}

interface Failure {
  file: string;
  /** A script has sent a COMMIT of its own. */
  hasCommitted: boolean;
  /** A connection of the script's own has waited for the transaction. */
  hasStalled: boolean;
}

/** Runs scripts and knex seed files, by default in one transaction. */
export async function runscript(
  context: Context,
  names: string[],
  options: RunscriptOptions,
): Promise<RunscriptReport> {
  const { args = [], all = false, transaction = true } = options;
  if (all && names.length > 0) throw new UsageError('Name scripts or pass --all, not both.');
  if (!all && names.length === 0) throw new UsageError('Name at least one script, or pass --all.');
  // A script's top-level code may write too, so this comes before it is imported.
  await enterEnvironment(context, options, 'runscript');
  const scripts = all ? await importKnexSeeds(context.config) : await importNamed(context, names);
  if (scripts.length === 0) {
    context.log.warn('There are no seed files to run.');
    return { scripts: [] };
  }
  const run = transaction ? runInTransaction : runWithoutTransaction;
  return { scripts: await run(context, scripts, args) };
}

async function importNamed({ config }: Context, names: string[]): Promise<Script[]> {
  const paths = names.map((name) => findScript(config, name));
  const scripts: Script[] = [];
  for (const path of paths) scripts.push(await importScript(config, path));
  return scripts;
}

/** A seed may end by closing its knex, which the run and its caller still need. */
function keptOpen(knex: Knex): Knex {
  const stayOpen = (): Promise<void> => Promise.resolve();
  return new Proxy(knex, { get: (target, key): unknown => (key === 'destroy' ? stayOpen : Reflect.get(target, key)) });
}

async function runWithoutTransaction(context: Context, scripts: Script[], args: string[]): Promise<ScriptResult[]> {
  const { database, log } = context;
  const results: ScriptResult[] = [];
  await database.connect();
  for (const { file, run } of scripts) {
    log.info(`Running ${file}`);
    try {
      results.push({ file, result: await run(keptOpen(database.knex), ...args) });
    } catch (cause) {
      const reason = messageOf(database.explain(cause));
      const message = `${file} failed: ${reason}\nThere was no transaction, so what has been written stays.`;
      throw new SeedError(message, { code: 'SEED_SCRIPT', file, cause });
    }
    await database.session((session) => session.sequences.raiseSequences());
  }
  return results;
}

async function runInTransaction(context: Context, scripts: Script[], args: string[]): Promise<ScriptResult[]> {
  const { database, log } = context;
  const source = scripts.map((script) => script.source).join('\n');
  const results: ScriptResult[] = [];
  const progress = { hasCommitted: false };
  const noteCommit = ({ sql }: { sql: string }): void => {
    progress.hasCommitted ||= /^\s*commit\b/i.test(sql);
  };
  await database.session(async (session) => {
    const watch = new StallWatch(context, session);
    const runAll = async (trx: Knex): Promise<void> => {
      trx.on('query', noteCommit);
      for (const { file, run } of scripts) {
        log.info(`Running ${file}`);
        const result = await watch.during(trx, () => run(trx, ...args));
        // The script may have caught the error, but its work is not done.
        if (watch.hasCancelled) throw new Error('one of its statements was cancelled.');
        results.push({ file, result });
        await session.sequences.raiseSequences();
      }
      database.throwIfStopped();
      trx.off('query', noteCommit);
    };
    try {
      await inScriptTransaction(database, session, source, runAll);
    } catch (error) {
      // The first script with no result has failed. A failure after all have run is put down to the last.
      const { file } = scripts[Math.min(results.length, scripts.length - 1)] as Script;
      throw scriptFailure(database, error, { file, hasStalled: watch.hasCancelled, ...progress });
    }
  });
  return results;
}

/** Runs `work` as a migration that the ledger doesn't record. The backend may prepare for what it sees in `source`. */
function inScriptTransaction(
  { knex, backend }: Database,
  session: Session,
  source: string,
  work: (trx: Knex) => Promise<void>,
): Promise<void> {
  const runAndCommit: MigratorWork = async (migrator) => {
    await migrator.run({ migrate: work });
    await migrator.commit();
  };
  if (backend.runScripts) return backend.runScripts(knex, session, source, runAndCommit);
  return inTransactions(knex, session, runAndCommit);
}

function outcomeOf({ backend }: Database, { hasCommitted }: Failure): string {
  if (hasCommitted) return 'A script had committed the transaction by itself, so part of the work may have been saved.';
  return backend.hasTransactionalDdl
    ? 'The transaction was rolled back.'
    : 'The transaction was rolled back, as far back as its last TRUNCATE or schema change, if it had one.';
}

function scriptFailure(database: Database, error: unknown, failure: Failure): SeedError {
  const { file } = failure;
  const explained = database.explain(error);
  const outcome = outcomeOf(database, failure);
  // No script is at fault for a lost commit, and `withOutcome` says in place of `outcome` that it may have been saved.
  if (isInDoubt(error)) return withOutcome(isInDoubt(explained) ? explained : error, outcome);
  const mayHaveOwnConnection = failure.hasStalled || database.backend.isLockedOut(error);
  const advice = mayHaveOwnConnection ? `It waited for a lock. ${OWN_CONNECTION_ADVICE}\n` : '';
  const message = `${file} failed: ${messageOf(explained)}\n${advice}${outcome}`;
  return new SeedError(message, { code: 'SEED_SCRIPT', file, cause: error });
}
