import { groupBy } from '../../collections/group-by.js';
import { sizeOf } from '../../values/size.js';
import type { Refusal } from '../refusal.js';
import { nullPattern, type Batch, type Column, type Table } from '../schema.js';
import type { Sequences } from '../sequences.js';
import { insertWithReservedKey, type RowWriter } from '../writer.js';
import { copyRows } from './copy.js';
import { query, quote, rowsWritten, type Connection } from './driver.js';
import { refusalOf } from './refusal.js';
import { columnList, joinConditions, only, Parameters } from './rows.js';
import { readSchema } from './schema.js';
import { restartSequences } from './sequences.js';

/** From this many rows on, COPY is quicker than INSERT. */
const ROWS_TO_COPY = 100;
/** Rows that must go in together wait in memory up to this size, and beyond it in temporary tables. */
const STAGE_BYTES = 8 * 1024 * 1024;

/** Waiting rows of one table that give the same columns. */
interface PendingInsert extends Batch {
  /** The temporary table that holds the earlier rows, if there is one yet. */
  stagingTable?: string;
}

/** The column number `index` of the relation `v`, as a value for `column`. */
const castCell = (column: Column, index: number): string => `v.c${index}::${column.castTo ?? 'text'}`;

/** `source` is a relation `v` with the batch's columns. */
function insertStatement({ table, columns }: Batch, source: string): string {
  const names = columns.length > 0 ? `(${columnList(columns)}) overriding system value` : '';
  return `insert into ${table.sql} ${names} select ${columns.map(castCell).join()} from ${source}`;
}

export class PostgresWriter implements RowWriter {
  constructor(
    private readonly db: Connection,
    private readonly sequences: Sequences,
  ) {}

  async insert(batch: Batch): Promise<void> {
    const { table, columns, rows } = batch;
    if (rows.length >= ROWS_TO_COPY && columns.length > 0 && !table.needsInsert) return copyRows(this.db, batch);
    const parameters = new Parameters();
    const sql = insertStatement(batch, parameters.relation(columns, rows));
    await query(this.db, sql, parameters.values);
  }

  insertWithKey(batch: Batch, key: Column): Promise<string> {
    return insertWithReservedKey(this, this.sequences, batch, key);
  }

  /** Foreign keys are checked when a statement ends, so all of the rows go into one statement. */
  async insertTogether(batches: Iterable<Batch>): Promise<void> {
    const inserts = await this.gather(batches);
    const parameters = new Parameters();
    const statements = inserts.map((insert) => {
      const { stagingTable, columns, rows } = insert;
      return insertStatement(insert, stagingTable ? `${stagingTable} v` : parameters.relation(columns, rows));
    });
    await this.runAsOne(statements, parameters);
    for (const { stagingTable } of inserts) {
      if (stagingTable) await query(this.db, `drop table ${stagingTable}`);
    }
  }

  /** Merges batches with the same table and columns. In the result, either all rows are staged or none is. */
  private async gather(batches: Iterable<Batch>): Promise<PendingInsert[]> {
    const byShape = new Map<string, PendingInsert>();
    let bytesInMemory = 0;
    for (const batch of batches) {
      const shape = `${batch.table.sql} ${columnList(batch.columns)}`;
      const insert = byShape.get(shape) ?? { ...batch, rows: [] };
      byShape.set(shape, insert);
      for (const row of batch.rows) {
        insert.rows.push(row);
        bytesInMemory += sizeOf(row);
      }
      if (bytesInMemory > STAGE_BYTES) {
        await this.stage([...byShape.values()]);
        bytesInMemory = 0;
      }
    }
    const inserts = [...byShape.values()];
    if (inserts.some(({ stagingTable }) => stagingTable)) await this.stage(inserts);
    return inserts;
  }

  /** Moves the rows from memory into temporary tables. */
  private async stage(inserts: PendingInsert[]): Promise<void> {
    for (const [i, insert] of inserts.entries()) {
      const { stagingTable, columns, rows } = insert;
      const parameters = new Parameters();
      const opening = stagingTable ? `insert into ${stagingTable}` : `create temporary table seed_stage_${i} as`;
      const sql = `${opening} select * from ${parameters.relation(columns, rows)}`;
      await query(this.db, sql, parameters.values);
      insert.stagingTable = `pg_temp.seed_stage_${i}`;
      insert.rows = [];
    }
  }

  /** Runs statements in their order, as parts of a single one. */
  private async runAsOne(statements: string[], parameters = new Parameters()): Promise<void> {
    const [main, ...others] = statements;
    if (!main) return;
    // The server runs the main statement first, and then the WITH list from last to first.
    const steps = others.reverse().map((sql, i) => `seed_step_${i} as (${sql})`);
    await query(this.db, steps.length > 0 ? `with ${steps.join()} ${main}` : main, parameters.values);
  }

  async update({ table, columns, rows }: Batch, by: Column[]): Promise<number> {
    const assignments = columns.map((column, i) => `${quote(column.name)} = ${castCell(column, by.length + i)}`);
    const equalities = joinConditions(by);
    let written = 0;
    for (const group of groupBy(rows, (row) => nullPattern(row, by.length)).values()) {
      const [sample] = group;
      const conditions = by.map(({ name }, i) => (sample[i] === null ? `t.${quote(name)} is null` : equalities[i]));
      const parameters = new Parameters();
      const source = parameters.relation([...by, ...columns], group);
      const sql = `update ${only(table)} t set ${assignments.join()} from ${source} where ${conditions.join(' and ')}`;
      written += await rowsWritten(this.db, sql, parameters.values);
    }
    return written;
  }

  remove(batch: Batch): Promise<void> {
    return this.removeTogether([batch]);
  }

  async removeTogether(batches: Batch[]): Promise<void> {
    const parameters = new Parameters();
    const statements = batches.map(({ table, columns, rows }) => {
      const source = parameters.relation(columns, rows);
      return `delete from ${only(table)} t using ${source} where ${joinConditions(columns).join(' and ')}`;
    });
    await this.runAsOne(statements, parameters);
  }

  async emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    if (tables.length > 0) {
      // TRUNCATE refuses a table that another refers to, even when no row does.
      const mustDelete = await this.haveOtherReferrers(tables);
      if (mustDelete) await this.runAsOne(tables.map((table) => `delete from ${only(table)}`));
      else await query(this.db, `truncate ${tables.map(only).join()}`);
      await restartSequences(this.db, tables);
    }
    return () => Promise.resolve();
  }

  /** Whether a table in the schema that is not one of these has a foreign key to one that is. */
  private async haveOtherReferrers(tables: Table[]): Promise<boolean> {
    const names = new Set(tables.map(({ name }) => name));
    const schema = await readSchema(this.db);
    return [...schema.values()]
      .filter(({ name }) => !names.has(name))
      .flatMap(({ foreignKeys, partialForeignKeys = [] }) => [...foreignKeys, ...partialForeignKeys])
      .some((key) => names.has(key.table.name));
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
