import type { Knex } from 'knex';
import type { Database } from '../backends/database.js';
import { inTransactions, type MigratorWork } from '../backends/migration.js';
import type { Session } from '../backends/session.js';
import { findScript, importScript, readScriptSources, type Script } from '../codegen/scripts.js';
import { isInDoubt, messageOf, SeedError, UsageError, withOutcome } from '../errors/seed-error.js';
import type { Context } from '../models/context.js';

export interface RunscriptOptions {
  /** Passed to each script after `knex`. */
  args?: string[];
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
}

/** Runs scripts and knex seed files, in one transaction. */
export async function runscript(
  { config, database, log }: Context,
  names: string[],
  { args = [] }: RunscriptOptions,
): Promise<RunscriptReport> {
  if (names.length === 0) throw new UsageError('Name at least one script.');
  const paths = names.map((name) => findScript(config, name));
  const scripts: Script[] = [];
  for (const path of paths) scripts.push(await importScript(config, path));
  const source = paths.flatMap(readScriptSources).join('\n');

  const results: ScriptResult[] = [];
  const progress = { hasCommitted: false };
  const noteCommit = ({ sql }: { sql: string }): void => {
    progress.hasCommitted ||= /^\s*commit\b/i.test(sql);
  };
  await database.session(async (session) => {
    const runAll = async (trx: Knex): Promise<void> => {
      trx.on('query', noteCommit);
      for (const { file, run } of scripts) {
        log.info(`Running ${file}`);
        const result = await run(trx, ...args);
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
      throw scriptFailure(database, error, { file, ...progress });
    }
  });
  return { scripts: results };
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
  const message = `${file} failed: ${messageOf(explained)}\n${outcome}`;
  return new SeedError(message, { code: 'SEED_SCRIPT', file, cause: error });
}
