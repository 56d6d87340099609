import { effectsOf } from '../statements/read.js';
import { danglingRows, newlyDangling, tablesWithForeignKeys, type DanglingRows } from './dangling.js';
import { select, type Connection } from './driver.js';
import { script } from './script.js';
import { tableDialect } from './tables.js';

const SYNTAX = { script, tables: tableDialect };

/** One statement that makes something or only reads. On SQLite a query cannot write, whatever it calls. */
const CHANGES_NO_ROW = /^\s*(select|create)\b[^;]*$/i;

/** Looking for a word of the name in each definition spares SQLite from listing every table's keys. */
const CHILDREN = `select m.name from sqlite_master m, pragma_foreign_key_list(m.name) f
  where m.type = 'table' and instr(lower(m.sql), lower(?)) and f."table" = ? collate nocase`;

const TRIGGERS_ON = `select 1 from sqlite_master where type = 'trigger' and tbl_name = @table collate nocase
  union all select 1 from sqlite_temp_master where type = 'trigger' and tbl_name = @table collate nocase`;

/** Finds the dangling references that a migration leaves, and reads only the tables in which it may have left any. */
class ReferenceCheck {
  /** The tables in which references were counted before the migration could touch them, by their names in lower case. */
  private readonly counted = new Map<string, string>();
  private readonly covered = new Set<string>();
  private readonly before: DanglingRows = new Map();
  private coversAll = false;

  constructor(private readonly db: Connection) {}

  beforeSql(sql: string): void {
    if (this.coversAll || CHANGES_NO_ROW.test(sql)) return;
    for (const effect of effectsOf(sql, SYNTAX)) {
      if (effect.kind === 'unknown') this.coverAll();
      if (!('table' in effect) || effect.kind === 'create') continue;
      const { name } = effect.table;
      // A trigger may write anywhere, also one that this very text makes.
      if (effect.kind === 'write' && (/\btrigger\b/i.test(sql) || this.hasTriggers(name))) this.coverAll();
      this.cover(name);
      if (effect.kind === 'rename') this.cover(effect.to.name);
    }
  }

  problem(): string | undefined {
    return newlyDangling(this.db, this.before, this.coversAll ? undefined : [...this.counted.values()]);
  }

  private hasTriggers(table: string): boolean {
    return select(this.db, TRIGGERS_ON, { table }).length > 0;
  }

  /** A change to a table may leave its own references dangling, or its children's. */
  private cover(table: string): void {
    if (this.covered.has(table)) return;
    this.covered.add(table);
    const word = /\w+/.exec(table)?.[0] ?? '';
    const children = select<{ name: string }>(this.db, CHILDREN, word, table).map(({ name }) => name);
    this.count([table, ...children]);
  }

  private coverAll(): void {
    if (!this.coversAll) this.count(tablesWithForeignKeys(this.db));
    this.coversAll = true;
  }

  private count(tables: string[]): void {
    for (const name of tables) {
      if (this.counted.has(name.toLowerCase())) continue;
      this.counted.set(name.toLowerCase(), name);
      for (const [link, rows] of danglingRows(this.db, [name])) this.before.set(link, rows);
    }
  }
}

/**
 * Runs `work`, and describes the references to missing rows that it has left, if any. It watches the driver and not
 * knex, since a migration that has several statements in one string must give them to the driver itself.
 */
export async function findNewlyDangling(db: Connection, work: () => Promise<unknown>): Promise<string | undefined> {
  const check = new ReferenceCheck(db);
  const methods = ['prepare', 'exec'] as const;
  let isChecking = false;
  for (const method of methods) {
    const original = (db[method] as (sql: string) => unknown).bind(db);
    const watched = (sql: string): unknown => {
      if (isChecking) return original(sql);
      isChecking = true;
      try {
        check.beforeSql(sql);
      } finally {
        isChecking = false;
      }
      return original(sql);
    };
    Object.defineProperty(db, method, { value: watched, configurable: true });
  }
  try {
    await work();
  } finally {
    for (const method of methods) Reflect.deleteProperty(db, method);
  }
  return check.problem();
}
