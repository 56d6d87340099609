import type { Knex } from 'knex';
import { KnexClient, REBUILD_TABLE } from '../../knex/internals.js';
import type { MigrationCode } from '../migration.js';
import { pragma, quote, readCounters, restoreCounters, select, type Connection } from './driver.js';

interface Trigger {
  name: string;
  tbl_name: string;
  sql: string;
}

/** The name with which a statement ends. One group has it if it is in quotes, and the other if it is not. */
const LAST_NAME = /(?:["`[](.+)["`\]]|(\w+))\s*;?\s*$/;
const CREATED_TRIGGER = /^\s*create\s+trigger\s+(?:if\s+not\s+exists\s+)?(?:["`[](.+?)["`\]]|(\w+))/i;
const NEEDS_TRIGGERS = /^\s*(insert|replace|update|delete|with|alter\s+table\s+\S+\s+rename)\b/i;
const REBUILD_START = new RegExp(`^create table ["\`]${REBUILD_TABLE}`, 'i');
const REBUILD_END = new RegExp(`^alter table ["\`]${REBUILD_TABLE}`, 'i');

const TRIGGERS_ON =
  "select name, tbl_name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase";
const CASCADING_CHILDREN = `select 1 from sqlite_master m, pragma_foreign_key_list(m.name) f
  where m.type = 'table' and f."table" = ? collate nocase and f.on_delete not in ('NO ACTION', 'RESTRICT')`;

function nameIn(sql: string, pattern: RegExp): string | undefined {
  const match = pattern.exec(sql);
  return match?.[1] ?? match?.[2];
}

/**
 * knex alters a table by copying it, dropping the original and renaming the copy. That loses the table's triggers
 * and its counter, and fails if a view uses the table. This watches knex's statements, and mends all three.
 */
class RebuildWatcher {
  /** The triggers and counters of rebuilt tables, until they are put back. Triggers go by their names in lower case. */
  private readonly triggers = new Map<string, Trigger>();
  private readonly counters = new Map<string, bigint>();
  /** Triggers that have been put back, which the migration may yet make anew itself. */
  private readonly restored = new Set<string>();
  private isRebuilding = false;
  /** The pragma that puts back the setting which was changed for the last statement. */
  private pendingPragma: string | undefined;

  constructor(
    private readonly db: Connection,
    /** Is told of the statements that this adds. */
    private readonly onAdded: (sql: string) => void,
  ) {}

  readonly onQuery = ({ sql }: { sql: string }): void => {
    this.endStatement();
    if (!this.isRebuilding && NEEDS_TRIGGERS.test(sql)) this.restore();
    const createdTrigger = nameIn(sql, CREATED_TRIGGER)?.toLowerCase();
    if (createdTrigger !== undefined && this.restored.delete(createdTrigger)) {
      this.add(`drop trigger if exists ${quote(createdTrigger)}`);
    }
    if (REBUILD_START.test(sql)) this.isRebuilding = true;
    else if (REBUILD_END.test(sql)) this.beforeFinalRename();
    else if (/^\s*drop (trigger|table)/i.test(sql)) this.beforeDrop(sql);
  };

  private add(sql: string): void {
    this.db.exec(sql);
    this.onAdded(sql);
  }

  /** In its legacy mode, SQLite doesn't check the views that use the table, which is missing for the moment. */
  private beforeFinalRename(): void {
    this.pendingPragma = `pragma legacy_alter_table = ${pragma(this.db, 'legacy_alter_table')}`;
    this.add('pragma legacy_alter_table = on');
    this.isRebuilding = false;
  }

  private beforeDrop(sql: string): void {
    const name = nameIn(sql, LAST_NAME);
    if (name === undefined) return;
    if (/^\s*drop trigger/i.test(sql)) this.triggers.delete(name.toLowerCase());
    else if (this.isRebuilding) this.saveTable(name);
    else this.forgetTable(name);
  }

  private saveTable(table: string): void {
    this.spareChildren(table);
    for (const trigger of select<Trigger>(this.db, TRIGGERS_ON, table)) {
      this.triggers.set(trigger.name.toLowerCase(), trigger);
    }
    if (!this.counters.has(table)) this.counters.set(table, readCounters(this.db).get(table) ?? 0n);
  }

  private forgetTable(table: string): void {
    for (const [key, trigger] of this.triggers) {
      if (trigger.tbl_name === table) this.triggers.delete(key);
    }
    this.counters.delete(table);
    // This may be a rebuild that is written by hand, whose triggers and counter are its author's business.
    if (!this.db.inTransaction) this.spareChildren(table);
  }

  /** Keeps the dropping of a table from cascading into the tables that refer to it. */
  private spareChildren(table: string): void {
    if (pragma(this.db, 'foreign_keys') !== '1' || select(this.db, CASCADING_CHILDREN, table).length === 0) return;
    if (this.db.inTransaction) {
      throw new Error(
        `altering ${table} inside this transaction would cascade into the tables that refer to it. Alter it outside`,
      );
    }
    this.add('pragma foreign_keys = off');
    this.pendingPragma = 'pragma foreign_keys = on';
  }

  endStatement(): void {
    if (this.pendingPragma) this.add(this.pendingPragma);
    this.pendingPragma = undefined;
  }

  /** Triggers wait for a statement that needs them, or for the migration's end, since it may first alter what they use. */
  restore(): void {
    this.endStatement();
    const exists = (name: string): boolean =>
      select(this.db, 'select 1 from sqlite_master where name = ? collate nocase', name).length > 0;
    for (const [key, trigger] of this.triggers) {
      if (exists(trigger.name) || !exists(trigger.tbl_name)) continue;
      this.add(trigger.sql);
      this.restored.add(key);
    }
    if (this.counters.size > 0) restoreCounters(this.db, this.counters);
    this.triggers.clear();
    this.counters.clear();
  }
}

/** The same migration, in which the tables that knex rebuilds keep their triggers, counters and children. */
export function withSafeRebuilds(knex: Knex, db: Connection, code: MigrationCode): MigrationCode {
  const client = KnexClient.of(knex);
  const migrate = async (knexOfMigration: Knex): Promise<void> => {
    const watcher = new RebuildWatcher(db, (sql) => code.onStatement?.(sql));
    const stopWatching = client.onQuery(watcher.onQuery);
    try {
      await code.migrate(knexOfMigration);
      watcher.restore();
    } finally {
      stopWatching();
      watcher.endStatement();
    }
  };
  return { ...code, migrate };
}
