import type { Knex } from 'knex';
import type { MigrationRun } from '../backend.js';
import { inKnexTransaction, withoutTransaction } from '../migration.js';
import { keepSequences, pragma, quote, select, sequences, type Connection } from './driver.js';
import { danglingRows, newlyDangling } from './dangling.js';

interface Trigger {
  name: string;
  tbl_name: string;
  sql: string;
}

const NAME = /(?:["`[](.+)["`\]]|(\w+))\s*;?\s*$/;
const TRIGGER = /^\s*create\s+trigger\s+(?:if\s+not\s+exists\s+)?(?:["`[](.+?)["`\]]|(\w+))/i;
const NEEDS_TRIGGERS = /^\s*(insert|replace|update|delete|with|alter\s+table\s+\S+\s+rename)\b/i;

/**
 * knex alters a table by copying it, dropping the original and renaming the copy. That loses the table's triggers
 * and its counter, and fails if a view uses the table. This watches knex's statements, and mends all three.
 */
class RebuildWatcher {
  private readonly triggers = new Map<string, Trigger>();
  private readonly counters = new Map<string, bigint>();
  /** Triggers that have been put back, which the migration may yet make anew itself. */
  private readonly restored = new Set<string>();
  private readonly legacy: string;
  private rebuilding = false;
  /** Puts back the setting that was changed for the last statement. */
  private undo: string | undefined;

  constructor(
    private readonly db: Connection,
    /** Told of the statements that we add. */
    private readonly onAdded: (sql: string) => void,
  ) {
    this.legacy = pragma(db, 'legacy_alter_table');
  }

  readonly onQuery = ({ sql }: { sql: string }): void => {
    this.endStatement();
    if (!this.rebuilding && NEEDS_TRIGGERS.test(sql)) this.restore();
    const made = TRIGGER.exec(sql)?.slice(1).join('').toLowerCase();
    if (made !== undefined && this.restored.delete(made)) this.add(`drop trigger if exists ${quote(made)}`);
    const subject = (): string => NAME.exec(sql)?.slice(1).join('') ?? '';
    if (/^create table ["`]_knex_temp_alter/i.test(sql)) this.rebuilding = true;
    else if (/^\s*drop trigger/i.test(sql)) this.triggers.delete(subject().toLowerCase());
    else if (/^\s*drop table/i.test(sql)) this.onDrop(subject());
    else if (/^alter table ["`]_knex_temp_alter/i.test(sql)) {
      this.add('pragma legacy_alter_table = on');
      [this.rebuilding, this.undo] = [false, `pragma legacy_alter_table = ${this.legacy}`];
    }
  };

  private add(sql: string): void {
    this.db.exec(sql);
    this.onAdded(sql);
  }

  private onDrop(table: string): void {
    if (!this.rebuilding) {
      for (const [key, trigger] of this.triggers) if (trigger.tbl_name === table) this.triggers.delete(key);
      this.counters.delete(table);
      // This may be a rebuild that is written by hand, whose triggers and counter are its author's business.
      if (!this.db.inTransaction) this.spareChildren(table);
      return;
    }
    this.spareChildren(table);
    const sql = "select name, tbl_name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase";
    for (const trigger of select<Trigger>(this.db, sql, table)) this.triggers.set(trigger.name.toLowerCase(), trigger);
    if (!this.counters.has(table)) this.counters.set(table, sequences(this.db).get(table) ?? 0n);
  }

  private spareChildren(table: string): void {
    const children = `select 1 from sqlite_master m, pragma_foreign_key_list(m.name) f
      where m.type = 'table' and f."table" = ? collate nocase and f.on_delete not in ('NO ACTION', 'RESTRICT')`;
    if (pragma(this.db, 'foreign_keys') !== '1' || select(this.db, children, table).length === 0) return;
    if (this.db.inTransaction) {
      throw new Error(
        `altering ${table} inside this transaction would cascade into the tables that refer to it. Alter it outside`,
      );
    }
    this.add('pragma foreign_keys = off');
    this.undo = 'pragma foreign_keys = on';
  }

  endStatement(): void {
    if (this.undo) this.add(this.undo);
    this.undo = undefined;
  }

  /** Waits for a statement that needs them, or for the migration's end, since it may first alter what they use. */
  restore(): void {
    this.endStatement();
    const exists = (name: string): boolean =>
      select(this.db, 'select 1 from sqlite_master where name = ? collate nocase', name).length > 0;
    for (const [key, { name, tbl_name, sql }] of this.triggers) {
      if (exists(name) || !exists(tbl_name)) continue;
      this.add(sql);
      this.restored.add(key);
    }
    if (this.counters.size > 0) keepSequences(this.db, this.counters);
    this.triggers.clear();
    this.counters.clear();
  }
}

export function watched(run: MigrationRun, db: Connection): MigrationRun {
  const client = run.knex.client as Knex.Client;
  const migrate = async (knex: Knex): Promise<void> => {
    const watcher = new RebuildWatcher(db, (sql) => run.onStatement?.(sql));
    client.on('query', watcher.onQuery);
    try {
      await run.migrate(knex);
      watcher.restore();
    } finally {
      client.off('query', watcher.onQuery);
      watcher.endStatement();
    }
  };
  return { ...run, migrate };
}

export async function runMigration(run: MigrationRun): Promise<void> {
  if (!run.transactional) {
    const db = await run.session((session) => Promise.resolve(session.connection as Connection));
    // A transaction that the migration opens itself gets the same protection, through knex's own option.
    const client = run.knex.client as Knex.Client;
    const open = client.transaction.bind(client);
    client.transaction = (container, config, outer) =>
      open(container, { enforceForeignCheck: false, ...(config as object) }, outer);
    await withoutTransaction(watched(run, db)).finally(() => Reflect.deleteProperty(client, 'transaction'));
    return;
  }
  await run.session(async (session) => {
    const db = session.connection as Connection;
    const enforced = pragma(db, 'foreign_keys') === '1';
    const checked = async (knex: Knex): Promise<void> => {
      const before = enforced ? danglingRows(db) : undefined;
      await run.migrate(knex);
      const problem = before && newlyDangling(db, before);
      if (problem) throw new Error(`${problem}. Deletes do not cascade here, since SQLite's foreign keys are off`);
    };
    // With checks on, dropping the original of a rebuilt table would cascade into its children.
    // SQLite ignores this pragma inside a transaction, so set it first.
    db.pragma('foreign_keys = off');
    try {
      await inKnexTransaction(watched({ ...run, migrate: checked }, db), session);
    } finally {
      await session.rollBack();
      if (enforced) db.pragma('foreign_keys = on');
    }
  });
}
