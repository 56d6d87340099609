import { codeOf, messageOf } from '../../errors/seed-error.js';
import { BLOCK_SAVEPOINT, type Script, type ScriptRunner } from '../script/run.js';
import { switchError, type Statement } from '../script/statement.js';
import type { Session } from '../session.js';
import { encodeQueriesAs, firstRow, send, type Connection } from './driver.js';

/** What mysqldump puts around its inserts, for speed alone. Each would commit the file's transaction. */
const COMMITS_NEEDLESSLY = /^((un)?lock tables?\b|alter table \S+ (dis|en)able keys$)/;
const AUTOCOMMIT = /^set (?:@ \w+ = @ @ autocommit , )?(?:session |@ @ (?:session \. )?)?autocommit = (.*)$/;
/**
 * A dump from a server with GTIDs sets up a new replica: it takes over the source's history, and keeps its own rows out
 * of the binary log. A hook must do neither, since its rows have to reach this server's replicas.
 */
const ADOPTS_HISTORY = /^set @ @ global \. gtid_purged\b/;
const SAVES_LOGGING = /^set @ mysqldump_temp_log_bin\b/;
const SETS_LOGGING = /^set @ @ session \. sql_log_bin\b/;

export class MysqlScriptRunner implements ScriptRunner {
  private script: Script | undefined;
  /** The script has turned autocommit off, so a bare ROLLBACK undoes everything since its last COMMIT. */
  private manual = false;
  private isGtidDump = false;

  constructor(
    private readonly session: Session,
    private readonly db: Connection,
  ) {}

  async enter(script: Script): Promise<void> {
    this.script = script;
    // User variables, temporary tables and settings all go with the connection.
    this.session.spoiled = true;
    const [current] = await firstRow(this.db, 'select database()');
    for (const { head, sql, file, line } of script.statements) {
      if (
        /^use\b/.test(head) &&
        sql
          .slice(3)
          .trim()
          .replace(/^`(.*)`$/, '$1') !== current
      ) {
        throw switchError(file, line, sql.trim());
      }
    }
    // The driver chooses a collation of its own, where the client takes the server's.
    await send(this.db, 'set names utf8mb4');
    // The driver asks for IGNORE_SPACE, which the client doesn't, and which makes words like "count" reserved.
    await send(
      this.db,
      "set sql_mode = trim(both ',' from replace(concat(',', @@sql_mode, ','), ',IGNORE_SPACE,', ','))",
    );
    // Unlike BEGIN, this opens a new transaction after each one that DDL commits.
    if (script.transactional) await send(this.db, 'set autocommit = 0');
  }

  async run({ sql, head }: Statement): Promise<void> {
    this.isGtidDump ||= SAVES_LOGGING.test(head);
    if (ADOPTS_HISTORY.test(head) || (this.isGtidDump && SETS_LOGGING.test(head))) return;
    // The client sends the file's bytes whatever SET NAMES says, while newer drivers follow it.
    encodeQueriesAs(this.db, this.script?.isBytes ? 'bytes' : 'utf8');
    const autocommit = AUTOCOMMIT.exec(head)?.[1];
    if (!this.script?.transactional || (sql && autocommit === undefined && !COMMITS_NEEDLESSLY.test(head))) {
      await send(this.db, sql);
    } else if (autocommit !== undefined) {
      this.manual = /^(0|off|false)$/.test(autocommit);
      // A dump saves the setting here, and restores it with a statement that is passed over too.
      await send(this.db, `savepoint ${BLOCK_SAVEPOINT}`);
    } else if (this.manual && head === 'commit') await send(this.db, `savepoint ${BLOCK_SAVEPOINT}`);
    else if (this.manual && head === 'rollback') await this.undoBlock();
  }

  async undoBlock(): Promise<void> {
    await send(this.db, `rollback to savepoint ${BLOCK_SAVEPOINT}`).catch(async (error: unknown) => {
      // DDL has committed since. With autocommit on, so would the client have committed all that followed.
      if (codeOf(error) !== 'ER_SP_DOES_NOT_EXIST') throw error;
      if (this.manual) await send(this.db, 'rollback');
    });
  }

  async leave(): Promise<void> {
    if (!this.script?.transactional) await send(this.db, 'unlock tables');
    await send(this.db, 'set names utf8mb4, sql_select_limit = default, sql_safe_updates = 0');
    encodeQueriesAs(this.db, 'utf8');
  }

  locate(error: unknown, statement: Statement): { line: number; message: string } {
    const [, message = messageOf(error), line = 1] = /^([^]*) at line (\d+)$/.exec(messageOf(error)) ?? [];
    return { line: statement.line + +line - 1, message };
  }
}
