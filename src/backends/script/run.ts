import { messageOf, SeedError } from '../../errors/seed-error.js';
import type { Session } from '../session.js';
import type { Statement } from './statement.js';

export interface Script {
  statements: Statement[];
  transactional: boolean;
  isBytes?: boolean;
  warn(message: string): void;
  /** Ledger writes. In a transactional script they commit with it. */
  before(): Promise<void>;
  after(): Promise<void>;
}

/** A backend's part in running one script. */
export interface ScriptRunner {
  /** Notes the connection's state, and opens the transaction if the script has one. */
  enter(script: Script): Promise<void>;
  run(statement: Statement): Promise<void>;
  /** Told when the script opens or closes a transaction of its own inside ours. */
  onBlock?(open: boolean): Promise<void>;
  /** Undoes the script's own transaction. */
  undoBlock?(): Promise<void>;
  /** Makes the connection fit to write the ledger again. */
  leave(): Promise<void>;
  /** Runs last, whether or not the script succeeded. */
  close?(): Promise<void>;
  /** The line that the database points at, and all that it has to say. */
  locate?(error: unknown, statement: Statement): { line: number; message: string };
}

export const BLOCK_SAVEPOINT = 'seed_block';

function controlOf({ head }: Statement): 'begin' | 'commit' | 'rollback' | undefined {
  if (
    /^(start transaction|begin($| (?!not atomic)(work|transaction|deferred|immediate|exclusive|isolation|read)\b))/.test(
      head,
    )
  ) {
    return 'begin';
  }
  if (/^(commit|end)( work| transaction)?( and no chain)?$/.test(head)) return 'commit';
  return /^(rollback|abort)( work| transaction)?( and no chain)?$/.test(head) ? 'rollback' : undefined;
}

/** `COMMIT AND CHAIN` is a commit and then a begin. */
function unchained(statement: Statement): Statement[] {
  const ending = /^((?:commit|end|rollback|abort).*) and chain$/.exec(statement.head)?.[1];
  return ending ? [ending, 'begin'].map((head) => ({ ...statement, head })) : [statement];
}

/** What the databases say of a statement that cannot run inside the file's transaction. */
const NEEDS_NO_TRANSACTION =
  /(inside|within) a transaction|unsafe use of new value|must be called before any query|invalid transaction termination|while a transaction is in progress|doesn't support SAVEPOINT|violates GTID consistency/;

/** The script's own transactions become savepoints, so that it still commits as one with its ledger row. */
async function runStatements(session: Session, runner: ScriptRunner, script: Script): Promise<void> {
  let opened: Statement | undefined;
  for (const statement of script.transactional ? script.statements.flatMap(unchained) : script.statements) {
    const control = controlOf(statement);
    try {
      if (!control || !script.transactional) await runner.run(statement);
      else if (control === 'begin') await session.execute(`savepoint ${BLOCK_SAVEPOINT}`);
      else if (control === 'rollback' && opened) {
        await (runner.undoBlock?.() ?? session.execute(`rollback to savepoint ${BLOCK_SAVEPOINT}`));
      } else await runner.run({ ...statement, sql: '', head: control });
      if (control && script.transactional) await runner.onBlock?.(control === 'begin');
    } catch (error) {
      if (error instanceof SeedError) throw error;
      const { line, message } = runner.locate?.(error, statement) ?? {
        line: statement.line,
        message: messageOf(error),
      };
      const needsOwn = script.transactional && NEEDS_NO_TRANSACTION.test(message);
      const advice = needsOwn ? '\nAdd the line "-- seed:no-transaction" to the file.' : '';
      throw new SeedError(`${statement.file}:${line}: ${message}${advice}`, { cause: error });
    }
    if (control) opened = control === 'begin' ? statement : undefined;
  }
  if (opened) {
    throw new SeedError(`${opened.file}:${opened.line}: the transaction that begins here is never committed.`);
  }
}

/** Runs a script as the database's own client would, but leaves no setting behind. */
export async function runScript(session: Session, script: Script): Promise<void> {
  const runner = session.scriptRunner();
  try {
    await runner.enter(script);
    await script.before();
    await runStatements(session, runner, script);
    await runner.leave();
    if (script.transactional) {
      await script.after();
      await session.execute('commit');
    } else await session.transaction('write', () => script.after());
  } catch (error) {
    await session.rollBack();
    throw error;
  } finally {
    await runner.close?.();
  }
}
