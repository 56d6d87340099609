import { SeedError } from '../../errors/seed-error.js';
import type { Script, ScriptRunner } from '../script/run.js';
import type { Statement } from '../script/statement.js';
import { keepSequences, pragma, promised, quote, select, sequences, type Connection } from './driver.js';
import { danglingRows, newlyDangling } from './dangling.js';
import { execLikeClient } from './quoted-strings.js';

/** Pragmas that belong to the connection and not to the file. */
const CONNECTION_PRAGMAS = `foreign_keys recursive_triggers legacy_alter_table ignore_check_constraints query_only
  reverse_unordered_selects synchronous temp_store cache_size busy_timeout automatic_index trusted_schema
  locking_mode writable_schema`.split(/\s+/);
/** Pragmas that SQLite ignores or refuses inside a transaction. */
const EARLY = /^pragma (main \. )?(foreign_keys|journal_mode|synchronous|temp_store|page_size|auto_vacuum) [=(]/;

const TURNS_OFF = /^pragma (main \. )?foreign_keys [=(] ['"]?(off|0|false|no)\b/;
const TURNS_ON = /^pragma (main \. )?foreign_keys [=(] ['"]?(on|1|true|yes)\b/;

/**
 * The client starts with foreign keys off. Here they are on, so that a delete cascades as it does on the other
 * databases, unless the script shows that it counts on the client: dropping a table or replacing a row would delete
 * its children, and a row could not go in before its parent's table is made.
 */
function countsOnClient(heads: string[]): boolean {
  const firstInsert = heads.findIndex((head) => head.startsWith('insert '));
  const isTell = (head: string, i: number): boolean =>
    /^(drop table|replace|(insert|update) or replace) /.test(head) ||
    (head.startsWith('create table ') && firstInsert !== -1 && i > firstInsert);
  return heads.some(isTell) && !heads.some((head) => TURNS_ON.test(head));
}

/** An in-memory database dies with its connection, so this mends the connection rather than replace it. */
export class SqliteScriptRunner implements ScriptRunner {
  private script: Script | undefined;
  private readonly pragmas: [string, string][];
  private readonly sequences: Map<string, bigint>;
  private readonly additions: string[];
  private dangling: Map<string, number> | undefined;
  /** The script itself allows references to missing rows. */
  private mayDangle = false;

  constructor(private readonly db: Connection) {
    this.pragmas = CONNECTION_PRAGMAS.map((name) => [name, pragma(db, name)]);
    this.sequences = sequences(db);
    this.additions = this.undoAdditions();
  }

  /** Statements that remove the connection's temporary objects and attached databases. */
  private undoAdditions(): string[] {
    type Named = { type: string; name: string };
    const temporary = select<Named>(
      this.db,
      "select type, name from temp.sqlite_master where name not like 'sqlite_%'",
    );
    const attached = select<Named>(this.db, 'select name from pragma_database_list where seq > 1');
    return [
      ...temporary.map(({ type, name }) => `drop ${type} if exists temp.${quote(name)}`),
      ...attached.map(({ name }) => `detach ${quote(name)}`),
    ];
  }

  enter(script: Script): Promise<void> {
    return promised(() => {
      this.script = script;
      // `.dump` recreates a virtual table by writing to the schema itself.
      if (script.statements.some(({ head }) => head.startsWith('pragma writable_schema'))) this.db.unsafeMode(true);
      const heads = script.statements.map(({ head }) => head);
      if (countsOnClient(heads)) this.db.pragma('foreign_keys = off');
      if (!script.transactional) return;
      const early = script.statements.filter(({ head }) => EARLY.test(head));
      const wasChecked = this.pragmas.some(([name, value]) => name === 'foreign_keys' && value === '1');
      // A file that turns checks off, and on again at its end, needs them off throughout.
      for (const { sql } of early.reverse()) this.db.exec(sql);
      const [off, on] = [TURNS_OFF, TURNS_ON].map((turn) => heads.findLastIndex((head) => turn.test(head))) as [
        number,
        number,
      ];
      if (off !== -1) this.db.pragma('foreign_keys = off');
      const writesAfterOn = on > off && heads.slice(on).some((head) => /^(insert|replace|update|delete) /.test(head));
      this.mayDangle = (off !== -1 || !wasChecked) && !writesAfterOn;
      this.db.exec('begin immediate');
      this.db.pragma('defer_foreign_keys = on');
      this.dangling = danglingRows(this.db);
    });
  }

  run({ sql, head }: Statement): Promise<void> {
    return promised(() => {
      if (!(this.script?.transactional && EARLY.test(head))) execLikeClient(this.db, sql);
    });
  }

  leave(): Promise<void> {
    return promised(() => {
      this.db.pragma('query_only = off');
      keepSequences(this.db, this.sequences);
      const problem = this.dangling && newlyDangling(this.db, this.dangling);
      if (!problem) return;
      const message = `${this.script?.statements.at(-1)?.file}: ${problem}.`;
      if (this.mayDangle) return this.script?.warn(message);
      const advice =
        pragma(this.db, 'foreign_keys') === '1'
          ? ''
          : '\nNothing cascades in a file that drops tables, replaces rows or turns foreign keys off. To turn them on ' +
            'part way, use PRAGMA foreign_keys with "-- seed:no-transaction".';
      throw new SeedError(`${message} FOREIGN KEY constraint failed.${advice}`);
    });
  }

  close(): Promise<void> {
    return promised(() => {
      this.db.pragma('writable_schema = reset');
      this.db.unsafeMode(false);
      for (const [name, value] of this.pragmas) {
        if (pragma(this.db, name) !== value) this.db.pragma(`${name} = ${value}`);
      }
      // This one cannot be read back.
      if (this.script?.statements.some(({ head }) => head.startsWith('pragma case_sensitive_like'))) {
        this.db.pragma('case_sensitive_like = off');
      }
      for (const sql of this.undoAdditions()) if (!this.additions.includes(sql)) this.db.exec(sql);
    });
  }
}
