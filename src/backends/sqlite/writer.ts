import { groupBy } from '../../collections/group-by.js';
import { SeedError } from '../../errors/seed-error.js';
import type { Refusal } from '../refusal.js';
import { nullPattern, type Batch, type Column, type Table } from '../schema.js';
import type { Sequences } from '../sequences.js';
import { insertWithReservedKey, type RowWriter } from '../writer.js';
import { promised, quote, readCounters, select, type Connection } from './driver.js';
import { refusalOf } from './refusal.js';
import { columnList, keyMatcher, rowEncoder } from './rows.js';
import { placeholderRows, rowsPerStatement, type StatementCache } from './statement-cache.js';

/** Rows that don't fill a statement go into statements of these sizes, so that few statements are ever prepared. */
const SMALLER_INSERTS = [50, 5];

/** Beyond this many rows that go in together, it pays to index the references to their tables. */
const ROWS_TO_INDEX = 500;

const NOW = /^\(?(current_timestamp|datetime\('now'\))\)?$/i;

/** "or abort" would also override the "or ignore" inside a trigger, so it is kept for the tables that need it. */
const conflictClause = (table: Table): string => (table.swallowsConflicts ? 'or abort' : '');

/** Leaves foreign keys unchecked until the commit, which then checks them. */
function deferForeignKeys(db: Connection): void {
  db.pragma('defer_foreign_keys = on');
}

/**
 * Indexes each foreign key to the table that has no index, and gives the names of the new indexes. While a reference
 * dangles, each insert searches the tables that may refer to the new row, which is quadratic without an index.
 */
function indexReferencesTo(db: Connection, table: Table, namePrefix: string): string[] {
  const unindexed = select<{ name: string; from: string }>(
    db,
    `select m.name, f."from" from sqlite_master m, pragma_foreign_key_list(m.name) f
     where m.type = 'table' and f."table" = ? collate nocase and f.seq = 0 and not exists (
       select 1 from pragma_index_list(m.name) i, pragma_index_info(i.name) c where c.seqno = 0 and c.name = f."from")`,
    table.name,
  );
  const indexes: string[] = [];
  for (const { name, from } of unindexed) {
    const index = `${namePrefix}_${indexes.length}`;
    db.exec(`create index ${index} on ${quote(name)} (${quote(from)})`);
    indexes.push(index);
  }
  return indexes;
}

/** A delete trigger may write to a table that has been emptied already, so this goes on until nothing is left. */
function deleteEveryRow(db: Connection, tables: Table[]): void {
  // A chain of triggers can pass through each table once, and a last round finds them all empty.
  const maxRounds = tables.length + 2;
  for (let round = 0; round < maxRounds; round++) {
    let deleted = 0;
    for (const table of tables) deleted += db.prepare(`delete from ${table.sql}`).run().changes;
    if (deleted === 0) return;
  }
  throw new SeedError('Triggers keep adding rows to the tables being emptied.', { code: 'SEED_FAILED' });
}

/** The default CURRENT_TIMESTAMP is text in SQLite's own form, which a client with another form would misread or missort. */
function withPresentTime(batch: Batch): Batch {
  const { table, columns, rows } = batch;
  const stamped = table.columns.filter(
    (column) => column.type.storedAs && NOW.test(column.defaultSql ?? '') && !columns.includes(column),
  );
  if (stamped.length === 0) return batch;
  const now = new Date().toISOString().replace('T', ' ').replace(/\..*/, '');
  const values = stamped.map(() => now);
  return { ...batch, columns: [...columns, ...stamped], rows: rows.map((row) => [...row, ...values]) };
}

export class SqliteWriter implements RowWriter {
  private readonly db: Connection;

  constructor(
    private readonly statements: StatementCache,
    private readonly sequences: Sequences,
  ) {
    this.db = statements.db;
  }

  insert(batch: Batch): Promise<void> {
    return promised(() => this.insertRows(withPresentTime(batch)));
  }

  private insertRows({ table, columns, rows }: Batch): void {
    const opening = `insert ${conflictClause(table)} into ${table.sql}`;
    if (columns.length === 0) {
      for (let i = 0; i < rows.length; i++) this.statements.get(`${opening} default values`).run();
      return;
    }
    const encode = rowEncoder(columns);
    const fullSize = rowsPerStatement(columns.length);
    let start = 0;
    while (start < rows.length) {
      const available = Math.min(fullSize, rows.length - start);
      const count = [fullSize, ...SMALLER_INSERTS].find((size) => size <= available) ?? 1;
      const parameters = encode(rows.slice(start, start + count));
      const sql = `${opening} (${columnList(columns)}) values ${placeholderRows(count, columns.length)}`;
      this.statements.get(sql).run(...parameters);
      start += count;
    }
  }

  insertWithKey(batch: Batch, key: Column): Promise<string> {
    return insertWithReservedKey(this, this.sequences, batch, key);
  }

  async insertTogether(batches: Iterable<Batch>): Promise<void> {
    const { db } = this;
    deferForeignKeys(db);
    const indexes = new Map<Table, string[]>();
    let rowCount = 0;
    for (const batch of batches) {
      rowCount += batch.rows.length;
      if (rowCount > ROWS_TO_INDEX && !indexes.has(batch.table)) {
        indexes.set(batch.table, indexReferencesTo(db, batch.table, `seed_loading_${indexes.size}`));
      }
      await this.insert(batch);
    }
    for (const index of [...indexes.values()].flat()) db.exec(`drop index ${index}`);
  }

  update(batch: Batch, by: Column[]): Promise<number> {
    return promised(() => this.updateRows(batch, by));
  }

  private updateRows({ table, columns, rows }: Batch, by: Column[]): number {
    const assignments = columns.map(({ name }) => `${quote(name)} = ?`).join(', ');
    const encode = rowEncoder(columns);
    let written = 0;
    for (const group of groupBy(rows, (row) => nullPattern(row, by.length)).values()) {
      const [sample] = group;
      const matcher = keyMatcher(by.filter((_, i) => sample[i] !== null));
      const nullConditions = by.filter((_, i) => sample[i] === null).map(({ name }) => `${quote(name)} is null`);
      const where = [...matcher.conditions, ...nullConditions].join(' and ');
      const sql = `update ${conflictClause(table)} ${table.sql} set ${assignments} where ${where}`;
      const statement = this.statements.get(sql);
      for (const row of group) {
        const key = row.slice(0, by.length).filter((value) => value !== null);
        written += statement.run(encode([row.slice(by.length)]), matcher.parameters(key)).changes;
      }
    }
    return written;
  }

  remove({ table, columns, rows }: Batch): Promise<void> {
    return promised(() => {
      const matcher = keyMatcher(columns);
      const sql = `delete from ${table.sql} where ${matcher.conditions.join(' and ')}`;
      for (const row of rows) this.statements.get(sql).run(matcher.parameters(row));
    });
  }

  async removeTogether(batches: Batch[]): Promise<void> {
    deferForeignKeys(this.db);
    for (const batch of batches) await this.remove(batch);
  }

  emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    return promised(() => {
      deferForeignKeys(this.db);
      deleteEveryRow(this.db, tables);
      const counters = readCounters(this.db);
      for (const { name } of tables) {
        if (counters.has(name)) this.statements.get('delete from sqlite_sequence where name = ?').run(name);
      }
      return () => Promise.resolve();
    });
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
