import { codeOf, messageOf } from '../../errors/seed-error.js';
import { withAdvice } from '../../errors/wording.js';
import { databaseSwitchError } from '../script/client-commands.js';
import { BLOCK_SAVEPOINT } from '../script/run.js';
import type { Script, ScriptRunner } from '../script/runner.js';
import type { Statement } from '../script/statement.js';
import { delimiterAdvice, statementAdvice } from './advice.js';
import { encodeQueriesAs, firstValue, send, takesSeveralStatements, type Connection } from './driver.js';

/** What mysqldump puts around its inserts, for speed alone. Each would commit the file's transaction. */
const COMMITS_NEEDLESSLY = /^((un)?lock tables?\b|alter table \S+ (dis|en)able keys$)/;
/** Captures the new value. A dump may save the old one in a variable first, in the same statement. */
const SETS_AUTOCOMMIT = /^set (?:@ \w+ = @ @ autocommit , )?(?:session |@ @ (?:session \. )?)?autocommit = (.*)$/;

// A dump from a server with GTIDs sets up a new replica: it takes over the source's history, and keeps its own rows out
// of the binary log. A hook must do neither, since its rows have to reach this server's replicas.
const SETS_GTID_HISTORY = /^set @ @ global \. gtid_purged\b/;
const SAVES_BINARY_LOGGING = /^set @ mysqldump_temp_log_bin\b/;
const SETS_BINARY_LOGGING = /^set @ @ session \. sql_log_bin\b/;

/** Captures the kind of object, and "or replace" if the statement has that. Options such as DEFINER may stand between. */
const CREATES =
  /^create (or replace )?(?:\S+ )*?(table|view|index|trigger|function|procedure|event|database|schema|user|role|sequence|package)\b/;

/** The classes of SQLSTATE and the errors by which the server refuses a definition. A kill or a crash is none of them. */
const REFUSAL_STATE = /^(42|21|23)/;
const REFUSALS = ['ER_TRG_ALREADY_EXISTS', 'ER_BINLOG_CREATE_ROUTINE_NEED_SUPER', 'ER_BINLOG_UNSAFE_ROUTINE'];

/** Whether the statement makes one object or nothing. MariaDB's OR REPLACE first drops anything but a view. */
function createsAtomically({ head, sql }: Statement): boolean {
  const [, replaces, kind] = CREATES.exec(head) ?? [];
  if (kind === 'view') return true;
  if (replaces) return false;
  // The query that fills a table may call a function that writes elsewhere.
  if (kind === 'table') return !/\b(select|values)\b/i.test(sql);
  return ['index', 'trigger', 'function', 'procedure', 'event'].some((name) => name === kind);
}

function isRefusal(error: unknown): boolean {
  const { sqlState = '' } = error as { sqlState?: string };
  return REFUSAL_STATE.test(sqlState) || REFUSALS.some((code) => code === codeOf(error));
}

const REMOVE_IGNORE_SPACE =
  "set sql_mode = trim(both ',' from replace(concat(',', @@sql_mode, ','), ',IGNORE_SPACE,', ','))";

/** The database that a USE statement names. */
function databaseUsedBy({ sql }: Statement): string {
  const name = sql.slice('use'.length).trim();
  return name.replace(/^`(.*)`$/, '$1');
}

export class MysqlScriptRunner implements ScriptRunner {
  private isTransactional = false;
  private encoding: 'utf8' | 'bytes' = 'utf8';
  /** The script has turned autocommit off, so a bare ROLLBACK undoes everything since its last COMMIT. */
  private isAutocommitOff = false;
  private isGtidDump = false;

  constructor(
    private readonly session: { spoiled: boolean },
    private readonly db: Connection,
  ) {}

  async enter({ statements, transactional, isBytes }: Script): Promise<void> {
    this.isTransactional = transactional;
    this.encoding = isBytes ? 'bytes' : 'utf8';
    // User variables, temporary tables and settings all go with the connection.
    this.session.spoiled = true;
    await this.refuseOtherDatabases(statements);
    // The driver chooses a collation of its own, where the client takes the server's.
    await send(this.db, 'set names utf8mb4');
    // The driver asks for IGNORE_SPACE, which the client doesn't, and which makes words like "count" reserved.
    await send(this.db, REMOVE_IGNORE_SPACE);
    // Unlike BEGIN, this opens a new transaction after each one that DDL commits.
    if (transactional) await send(this.db, 'set autocommit = 0');
  }

  private async refuseOtherDatabases(statements: Statement[]): Promise<void> {
    const useStatements = statements.filter(({ head }) => /^use\b/.test(head));
    if (useStatements.length === 0) return;
    const database = await firstValue(this.db, 'select database()');
    const switching = useStatements.find((statement) => databaseUsedBy(statement) !== database);
    if (switching) throw databaseSwitchError(switching, switching.sql.trim());
  }

  async run(statement: Statement): Promise<void> {
    const { sql, head } = statement;
    if (SAVES_BINARY_LOGGING.test(head)) this.isGtidDump = true;
    const setsUpReplica = SETS_GTID_HISTORY.test(head) || (this.isGtidDump && SETS_BINARY_LOGGING.test(head));
    if (setsUpReplica) return;
    // The client sends the file's bytes whatever SET NAMES says, while newer drivers follow it.
    encodeQueriesAs(this.db, this.encoding);
    if (this.isTransactional) await this.runInTransaction(statement);
    else await send(this.db, sql);
  }

  /** Nothing that can be avoided may commit the file's transaction, so a savepoint marks where the script would have. */
  private async runInTransaction({ sql, head }: Statement): Promise<void> {
    const autocommit = SETS_AUTOCOMMIT.exec(head)?.[1];
    if (autocommit !== undefined) {
      // A dump may save the setting here. The statement that restores it is passed over too.
      this.isAutocommitOff = /^(0|off|false)$/.test(autocommit);
      await this.markCommit();
    } else if (sql) {
      if (!COMMITS_NEEDLESSLY.test(head)) await send(this.db, sql);
    } else if (this.isAutocommitOff) {
      // The script's own COMMIT and ROLLBACK arrive with only a head.
      if (head === 'commit') await this.markCommit();
      if (head === 'rollback') await this.undoBlock();
    }
  }

  private async markCommit(): Promise<void> {
    await send(this.db, `savepoint ${BLOCK_SAVEPOINT}`);
  }

  async undoBlock(): Promise<void> {
    try {
      await send(this.db, `rollback to savepoint ${BLOCK_SAVEPOINT}`);
    } catch (error) {
      if (codeOf(error) !== 'ER_SP_DOES_NOT_EXIST') throw error;
      // DDL has committed since the savepoint. With autocommit on, the client would have committed all that followed.
      if (this.isAutocommitOff) await send(this.db, 'rollback');
    }
  }

  async leave(): Promise<void> {
    if (!this.isTransactional) await send(this.db, 'unlock tables');
    await send(this.db, 'set names utf8mb4, sql_select_limit = default, sql_safe_updates = 0');
    encodeQueriesAs(this.db, 'utf8');
  }

  failedCleanly(error: unknown, statement: Statement): boolean {
    const mayBeSeveral = takesSeveralStatements(this.db) && statement.sql.includes(';');
    return !mayBeSeveral && isRefusal(error) && createsAtomically(statement);
  }

  locate(error: unknown, statement: Statement): { line: number; message: string } {
    // A syntax error ends with its line, counted from the statement's first.
    const [, message, lineInStatement] = /^([^]*) at line (\d+)$/.exec(messageOf(error)) ?? [];
    const advice = statementAdvice(error) ?? delimiterAdvice(error, statement);
    if (message === undefined) return { line: statement.line, message: withAdvice(messageOf(error), advice) };
    return { line: statement.line + Number(lineInStatement) - 1, message: withAdvice(message, advice) };
  }
}
