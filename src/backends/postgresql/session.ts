import type { ColumnType, Value } from '../../values/types.js';
import type { Batch, Column, Row, Schema, Table } from '../schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { ScriptRunner } from '../script/run.js';
import {
  Session,
  type FoundTable,
  type Lookup,
  type OtherWriters,
  type Refusal,
  type ScanOptions,
  type UnmovedSequence,
} from '../session.js';
import { sizeOf } from '../../values/size.js';
import { copyRows } from './copy.js';
import { query, quote, type Connection } from './driver.js';
import { dialect } from './dialect.js';
import { otherWriters, revokeFrom } from './privileges.js';
import { refusalOf, withDetail } from './refusal.js';
import { listLinks, readSchema } from './schema.js';
import { listTables } from './tables.js';
import type { ListedTable, TableLink } from '../schema.js';
import { PostgresScriptRunner } from './script-runner.js';
import { raiseSequences, raiseSequencesAbove, restartSequences } from './sequences.js';
import { beginning, withOurSpelling } from './settings.js';
import { restore } from './template.js';
import { decodeRows, joinOn, keyType, only, relation } from './rows.js';
import { encoder } from './types.js';

const ROWS_TO_COPY = 100;
const FETCH_BYTES = 1024 * 1024;
/** Rows that must go in together wait in memory up to this size, and beyond it in temporary tables. */
const STAGE_BYTES = 8 * 1024 * 1024;

const isUnordered = ({ kind, element }: ColumnType): boolean =>
  element ? isUnordered(element) : kind === 'json' || kind === 'opaque' || kind === 'geometry';

export class PostgresSession extends Session {
  protected readonly dialect = dialect;
  private inTransaction = false;

  constructor(readonly connection: Connection) {
    super();
  }

  async execute(sql: string): Promise<void> {
    if (/^(commit|rollback)$/.test(sql)) this.inTransaction = false;
    await query(this.connection, sql).catch((error: unknown) => {
      throw sql === 'commit' ? withDetail(error) : error;
    });
  }

  protected async begin(mode: 'read' | 'write'): Promise<void> {
    await this.execute(beginning(mode));
    this.inTransaction = true;
  }

  override asGuest<Result>(work: () => Promise<Result>): Promise<Result> {
    return withOurSpelling(this.connection, work);
  }

  listTables(localNames?: string[]): Promise<ListedTable[]> {
    return listTables(this.connection, localNames);
  }

  async findTable(name: string): Promise<FoundTable | undefined> {
    const sql = `select n.nspname = current_schema(), a.attname
      from pg_class c join pg_namespace n on n.oid = c.relnamespace
      left join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped where c.oid = to_regclass($1)`;
    const rows = await query(this.connection, sql, [name]);
    const [first] = rows;
    return (
      first && { place: first[0] === 't' ? 'home' : 'further', columns: rows.flatMap(([, column]) => column ?? []) }
    );
  }

  override async hasHome(): Promise<boolean> {
    return (await query(this.connection, 'select current_schema()'))[0]?.[0] !== null;
  }

  override async otherWriters(tables: string[]): Promise<OtherWriters | undefined> {
    const roles = await otherWriters(this.connection, tables);
    return roles.length > 0 ? { roles, revoke: (some, what) => revokeFrom(roles, some, what) } : undefined;
  }

  override async searchPath(): Promise<string> {
    return (await query(this.connection, 'show search_path'))[0]?.[0] ?? '';
  }

  override async referredFromOutside(tables: Table[]): Promise<Table[]> {
    const sql = `select name from unnest($1::text[]) name join pg_constraint on confrelid = name::regclass
      where not has_schema_privilege(connamespace, 'usage')`;
    const names = (await query(this.connection, sql, [tables.map((table) => table.sql)])).flat();
    return tables.filter((table) => names.includes(table.sql));
  }

  readSchema(names?: string[]): Promise<Schema> {
    return readSchema(this.connection, names);
  }

  listLinks(): Promise<TableLink[]> {
    return listLinks(this.connection);
  }

  scriptRunner(): ScriptRunner {
    return new PostgresScriptRunner(this, this.connection);
  }

  override raiseSequences(tables?: Table[]): Promise<UnmovedSequence[]> {
    return raiseSequences(this.connection, tables);
  }

  async isEmpty(table: Table): Promise<boolean> {
    return (await query(this.connection, `select from ${only(table)} limit 1`)).length === 0;
  }

  async *scan(table: Table, { columns, where, orderBy = [], limit }: ScanOptions): AsyncGenerator<Row[]> {
    const parameters: string[] = [];
    const condition = where?.(
      (value, column) => `$${parameters.push(encoder(column.type)?.(value) ?? value)}::${keyType(column)}`,
    );
    const order = orderBy.map(({ name, type }) => `t.${quote(name)}${isUnordered(type) ? '::text' : ''}`);
    const sql = `select ${this.names(columns, 't.')} from ${only(table)} t where ${condition ?? 'true'}
      ${order.length > 0 ? `order by ${order.join()}` : ''} ${limit ? `limit ${limit}` : ''}`;
    // A cursor needs a transaction. Only the ledger's small tables are read without one.
    if (!this.inTransaction) {
      yield decodeRows(await query(this.connection, sql, parameters), columns);
      return;
    }
    // With this off, a policy that would hide rows raises an error instead.
    await this.execute('set local row_security = off');
    await query(this.connection, `declare seed_rows no scroll cursor for ${sql}`, parameters);
    const fetch = (count: number): Promise<Row[]> => query(this.connection, `fetch ${count} from seed_rows`);
    let next = fetch(100);
    try {
      for (let asked = 100, rows = await next; rows.length > 0; rows = await next) {
        const isLast = rows.length < asked;
        asked = Math.ceil(
          Math.min(asked * 4, (rows.length * FETCH_BYTES) / rows.reduce((sum, row) => sum + sizeOf(row), 0)),
        );
        // The server fetches while the caller works. A failure is heard when the loop comes round.
        next = isLast ? Promise.resolve([]) : fetch(asked);
        next.catch(() => undefined);
        yield decodeRows(rows, columns);
      }
    } finally {
      await next.then(() => this.execute('close seed_rows; set local row_security to default')).catch(() => undefined);
    }
  }

  protected async select({ table, columns, lock }: Omit<Lookup, 'by' | 'keys'>, condition: string): Promise<Row[]> {
    const sql = `select ${this.names(columns, 't.')} from ${only(table)} t where ${condition}${lock ? ' for update' : ''}`;
    return decodeRows(await query(this.connection, sql), columns);
  }

  protected async match(
    { table, by, keys, columns, lock, period }: Lookup,
    conditions: string[],
  ): Promise<[number, Row][]> {
    const parameters: unknown[] = [];
    const rows = await query(
      this.connection,
      `select ${this.names(columns, 't.')}, v.place from ${relation(by, keys, parameters)}
       join ${only(table)} t on ${[...joinOn(by, { period }), ...conditions].join(' and ')}${lock ? ' for update of t' : ''}`,
      parameters,
    );
    return decodeRows(rows, columns).map((row) => [Number(row.pop()) - 1, row]);
  }

  private insertFrom({ table, columns }: Batch, source: string): string {
    const values = columns.map((column, i) => `v.c${i}::${column.castTo ?? 'text'}`).join();
    const names = columns.length > 0 ? `(${this.names(columns)}) overriding system value` : '';
    return `insert into ${table.sql} ${names} select ${values} from ${source}`;
  }

  async insert(batch: Batch): Promise<void> {
    if (batch.rows.length >= ROWS_TO_COPY && batch.columns.length > 0 && !batch.table.needsInsert) {
      return copyRows(this.connection, batch);
    }
    const parameters: unknown[] = [];
    await query(this.connection, this.insertFrom(batch, relation(batch.columns, batch.rows, parameters)), parameters);
  }

  /** Foreign keys are checked when a statement ends, so everything goes into one. */
  async insertTogether(batches: Iterable<Batch>): Promise<void> {
    const shapes = new Map<string, Batch & { stage?: string }>();
    let size = 0;
    const stage = async (): Promise<void> => {
      for (const [i, shape] of [...shapes.values()].entries()) {
        const parameters: unknown[] = [];
        const verb = shape.stage ? `insert into ${shape.stage}` : `create temporary table seed_stage_${i} as`;
        await query(
          this.connection,
          `${verb} select * from ${relation(shape.columns, shape.rows, parameters)}`,
          parameters,
        );
        [shape.stage, shape.rows, size] = [`pg_temp.seed_stage_${i}`, [], 0];
      }
    };
    for (const batch of batches) {
      const key = `${batch.table.sql} ${this.names(batch.columns)}`;
      const shape = shapes.get(key) ?? { ...batch, rows: [] };
      shapes.set(key, shape);
      for (const row of batch.rows) size += (shape.rows.push(row), sizeOf(row));
      if (size > STAGE_BYTES) await stage();
    }
    const all = [...shapes.values()];
    if (all.some((shape) => shape.stage)) await stage();
    const parameters: unknown[] = [];
    const source = ({ stage: name, columns, rows }: (typeof all)[number]): string =>
      name ? `${name} v` : relation(columns, rows, parameters);
    await this.asOne(
      all.map((shape) => this.insertFrom(shape, source(shape))),
      parameters,
    );
    for (const shape of all) if (shape.stage) await this.execute(`drop table ${shape.stage}`);
  }

  private async asOne(statements: string[], parameters: unknown[]): Promise<void> {
    // The main statement runs first, and then the others from last to first.
    const [main, ...others] = statements;
    const steps = others.reverse().map((sql, i) => `seed_step_${i} as (${sql})`);
    if (main) await query(this.connection, steps.length > 0 ? `with ${steps.join()} ${main}` : main, parameters);
  }

  async update({ table, columns, rows }: Batch, by: Column[]): Promise<void> {
    const sets = columns.map((column, i) => `${quote(column.name)} = v.c${by.length + i}::${column.castTo ?? 'text'}`);
    for (const group of groupBy(rows, (row) => by.map((_, i) => +(row[i] === null)).join()).values()) {
      const tests = joinOn(by).map((test, i) =>
        group[0][i] === null ? `t.${quote(by[i]?.name ?? '')} is null` : test,
      );
      const parameters: unknown[] = [];
      const source = relation([...by, ...columns], group, parameters);
      await query(
        this.connection,
        `update ${only(table)} t set ${sets.join()} from ${source} where ${tests.join(' and ')}`,
        parameters,
      );
    }
  }

  remove(batch: Batch): Promise<void> {
    return this.removeTogether([batch]);
  }

  async removeTogether(batches: Batch[]): Promise<void> {
    const parameters: unknown[] = [];
    const statements = batches.map(
      ({ table, columns, rows }) =>
        `delete from ${only(table)} t using ${relation(columns, rows, parameters)} where ${joinOn(columns).join(' and ')}`,
    );
    await this.asOne(statements, parameters);
  }

  async emptyTables(tables: Table[]): Promise<() => Promise<void>> {
    // TRUNCATE refuses a table that another refers to, even when no row does.
    const referred = [...(await this.readSchema()).values()]
      .filter(({ name }) => !tables.some((table) => table.name === name))
      .flatMap(({ foreignKeys, partialForeignKeys = [] }) => [...foreignKeys, ...partialForeignKeys])
      .some((key) => tables.some((table) => table.name === key.table.name));
    if (referred) {
      await this.asOne(
        tables.map((table) => `delete from ${only(table)}`),
        [],
      );
    } else if (tables.length > 0) await this.execute(`truncate ${tables.map(only).join()}`);
    if (tables.length > 0) await restartSequences(this.connection, tables);
    return () => Promise.resolve();
  }

  async reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]> {
    await this.raiseSequences([table]);
    if (above !== undefined) await raiseSequencesAbove(this.connection, table, column.name, above);
    const rows = await query(
      this.connection,
      `select (${column.defaultSql})::${column.castTo} from generate_series(1, ${count})`,
    );
    return decodeRows(rows, [column]).map(([key]) => key ?? '');
  }

  override async normalise(column: Column, values: string[]): Promise<Value[]> {
    const parameters: unknown[] = [];
    const source = relation(
      [column],
      values.map((value) => [value]),
      parameters,
    );
    const rows = await query(this.connection, `select v.c0::${column.castTo} from ${source}`, parameters);
    return decodeRows(rows, [column]).map(([value]) => value ?? null);
  }

  restore(template: string): Promise<void> {
    return restore(this.connection, template);
  }

  explain(error: unknown, table: Table): Refusal | undefined {
    return refusalOf(error, table);
  }
}
