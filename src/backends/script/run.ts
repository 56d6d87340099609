import { errorAt, messageOf, SeedError } from '../../errors/seed-error.js';
import type { Session } from '../session.js';
import type { Script, ScriptRunner } from './runner.js';
import type { Statement } from './statement.js';

export const BLOCK_SAVEPOINT = 'seed_block';

/** A script's first statement has failed, and has changed nothing. */
export class NothingApplied extends SeedError {}

type Control = 'begin' | 'commit' | 'rollback';

/** BEGIN also opens MariaDB's `BEGIN NOT ATOMIC` block, which is no transaction. */
const BEGIN = /^(start transaction|begin($| (work|transaction|deferred|immediate|exclusive|isolation|read)\b))/;
const COMMIT = /^(commit|end)( work| transaction)?( and no chain)?$/;
const ROLLBACK = /^(rollback|abort)( work| transaction)?( and no chain)?$/;

/** What the databases say of a statement that cannot run inside the file's transaction. */
const NEEDS_NO_TRANSACTION =
  /(inside|within) a transaction|unsafe use of new value|must be called before any query|invalid transaction termination|while a transaction is in progress|doesn't support SAVEPOINT|violates GTID consistency/;

function controlOf({ head }: Statement): Control | undefined {
  if (BEGIN.test(head)) return 'begin';
  if (COMMIT.test(head)) return 'commit';
  return ROLLBACK.test(head) ? 'rollback' : undefined;
}

/** `COMMIT AND CHAIN` is a commit and then a begin. */
function unchained(statement: Statement): Statement[] {
  const ending = /^((?:commit|end|rollback|abort).*) and chain$/.exec(statement.head)?.[1];
  return ending ? [ending, 'begin'].map((head) => ({ ...statement, head })) : [statement];
}

/** The script's own transactions become savepoints, so that it still commits as one with its ledger row. */
async function runAsSavepoint(
  session: Session,
  runner: ScriptRunner,
  { statement, control, isInBlock }: { statement: Statement; control: Control; isInBlock: boolean },
): Promise<void> {
  if (control === 'begin') await session.execute(`savepoint ${BLOCK_SAVEPOINT}`);
  else if (control === 'commit' || !isInBlock) await runner.run({ ...statement, sql: '', head: control });
  else if (runner.undoBlock) await runner.undoBlock();
  else await session.execute(`rollback to savepoint ${BLOCK_SAVEPOINT}`);
  await runner.onBlock?.(control === 'begin');
}

/** The database's error, at the line that it points to. */
function failureOf(cause: unknown, statement: Statement, runner: ScriptRunner, script: Script): SeedError {
  if (cause instanceof SeedError) return cause;
  const { line, message } = runner.locate?.(cause, statement) ?? { line: statement.line, message: messageOf(cause) };
  const needsNoTransaction = script.transactional && NEEDS_NO_TRANSACTION.test(message);
  const advice = needsNoTransaction ? '\nAdd the line "-- seed:no-transaction" to the file.' : '';
  return errorAt({ file: statement.file, line }, message + advice, { code: 'SEED_HOOK', cause });
}

async function runStatements(session: Session, runner: ScriptRunner, script: Script): Promise<void> {
  const statements = script.transactional ? script.statements.flatMap(unchained) : script.statements;
  let openBegin: Statement | undefined;
  for (const statement of statements) {
    const control = controlOf(statement);
    try {
      if (control && script.transactional) {
        await runAsSavepoint(session, runner, { statement, control, isInBlock: openBegin !== undefined });
      } else await runner.run(statement);
    } catch (error) {
      const failure = failureOf(error, statement, runner, script);
      const isUntouched = statement === statements[0] && runner.failedCleanly?.(error, statement);
      throw isUntouched ? new NothingApplied(failure.message, { cause: failure }) : failure;
    }
    if (control) openBegin = control === 'begin' ? statement : undefined;
  }
  if (openBegin) {
    throw errorAt(openBegin, 'the transaction that begins here is never committed.', { code: 'SEED_HOOK' });
  }
}

/** Runs a script as the database's own client would, but leaves no setting behind. */
export async function runScript(session: Session, script: Script): Promise<void> {
  const runner = session.scriptRunner();
  const { transactional } = script;
  try {
    if (!transactional) await session.transaction('write', () => script.before());
    await runner.enter(script);
    if (transactional) await script.before();
    await runStatements(session, runner, script);
    await runner.leave();
    if (transactional) {
      await script.after();
      await session.commit();
    } else await session.transaction('write', () => script.after());
  } catch (error) {
    await session.rollBack();
    throw error;
  } finally {
    // What became of the script is settled by now, so a failure to tidy up is only the connection's.
    await runner.close?.().catch(() => {
      session.spoiled = true;
    });
  }
}
