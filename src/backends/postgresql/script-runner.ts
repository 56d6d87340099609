import type { DatabaseError } from 'pg';
import { countNewlines } from '../../text/lines.js';
import { lineWithin } from '../script/lexer.js';
import type { Script, ScriptRunner } from '../script/run.js';
import type { Statement } from '../script/statement.js';
import type { Session } from '../session.js';
import { copyIn } from './copy.js';
import { firstRow, literal, query, quote, type Connection } from './driver.js';

const SET_LOCAL =
  /^set\s+local\s+(time\s+zone|session\s+authorization|[\w.]+)|^select\s+(?:pg_catalog\.)?set_config\s*\(\s*'([\w.]+)'[^]*,\s*true\s*\)$/i;
const SETTING_NAMES: Record<string, string> = {
  time: 'timezone',
  session: 'session_authorization',
  schema: 'search_path',
};
const DROPPED_ON_COMMIT =
  /^create\s+(?:\w+\s+)?temp\w*\s+table\s+(?:if\s+not\s+exists\s+)?("[^"]+"|\w+)[^]*\bon\s+commit\s+drop\b/i;
/** Settings that pg_dump puts at the top of its output, and that some servers are too old to have. */
const NEWER_SETTING = /^set (transaction_timeout|default_toast_compression|default_table_access_method) =/;

export class PostgresScriptRunner implements ScriptRunner {
  private restore = '';
  private transactional = false;
  /** Inside a transaction of the script's own: what its end would do, last first, if it were not a savepoint here. */
  private atBlockEnd: string[] | undefined;

  constructor(
    private readonly session: Session,
    private readonly db: Connection,
  ) {}

  async enter({ transactional }: Script): Promise<void> {
    this.transactional = transactional;
    // What cannot be put back, such as a pool hook's custom settings, comes with the next connection.
    this.session.spoiled = true;
    // Under psql each statement commits, and so is checked, by itself.
    if (transactional) await query(this.db, 'begin; set constraints all immediate');
    const settings = await query(
      this.db,
      `select name, setting from pg_settings where source = 'session' and name not like 'transaction%'
       union all select 'role', current_setting('role')`,
    );
    const sets = settings.map(
      ([name, value]) => `pg_catalog.set_config(${literal(name ?? '')}, ${literal(value ?? '')}, false)`,
    );
    const [user] = await firstRow(this.db, 'select session_user');
    this.restore = `set session authorization ${quote(user ?? '')}; reset all; discard temp; select ${sets.join(', ')}`;
  }

  private async noteLocal(sql: string, undoing: string[]): Promise<void> {
    const [, word, quoted] = SET_LOCAL.exec(sql) ?? [];
    const name = (word?.split(/\s/)[0] ?? quoted)?.toLowerCase();
    const table = DROPPED_ON_COMMIT.exec(sql)?.[1];
    if (table) undoing.unshift(`drop table if exists pg_temp.${table}`);
    if (!name) return;
    const setting = literal(SETTING_NAMES[name] ?? name);
    const [value] = await firstRow(this.db, `select pg_catalog.current_setting(${setting}, true)`);
    undoing.unshift(`select pg_catalog.set_config(${setting}, ${literal(value ?? '')}, true)`);
  }

  private async lacksSetting(name: string): Promise<boolean> {
    const [value] = await firstRow(this.db, `select pg_catalog.current_setting(${literal(name)}, true)`);
    return value === null;
  }

  async run({ sql, head, copyData }: Statement): Promise<void> {
    const setting = NEWER_SETTING.exec(head)?.[1];
    if (setting && (await this.lacksSetting(setting))) return;
    if (this.atBlockEnd) await this.noteLocal(sql, this.atBlockEnd);
    if (copyData === undefined) {
      if (sql) await query(this.db, sql);
      return;
    }
    await copyIn(this.db, sql, [copyData]);
  }

  async onBlock(open: boolean): Promise<void> {
    await query(this.db, `set constraints all ${open ? 'deferred' : 'immediate'}`);
    for (const sql of open ? [] : (this.atBlockEnd ?? [])) await query(this.db, sql);
    this.atBlockEnd = open ? (this.atBlockEnd ?? []) : undefined;
  }

  // This comes before the commit, after which a pooler may hand the server's connection to someone else.
  async leave(): Promise<void> {
    if (this.transactional) await this.onBlock(false);
    await query(this.db, this.restore);
  }

  locate(error: unknown, statement: Statement): { line: number; message: string } {
    const { message, detail, hint, position, where } = error as DatabaseError;
    const copyLine = statement.copyData === undefined ? undefined : /^COPY .*?, line (\d+)/m.exec(where ?? '')?.[1];
    // The server counts code points.
    const offset = position
      ? Array.from(statement.sql)
          .slice(0, +position - 1)
          .join('').length
      : 0;
    const line = copyLine ? statement.line + countNewlines(statement.sql) + +copyLine : lineWithin(statement, offset);
    return { line, message: [message, detail, hint].filter(Boolean).join('\n') };
  }
}
