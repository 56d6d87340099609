import { slices } from '../collections/slices.js';
import { CommitInDoubt, messageOf, SeedError } from '../errors/seed-error.js';
import { SMALL_INTEGER } from '../values/numbers.js';
import type { ColumnType, Value } from '../values/types.js';
import type { SqlDialect } from './backend.js';
import type { Batch, Column, ListedTable, Row, Schema, Table, TableLink } from './schema.js';
import { groupBy } from '../collections/group-by.js';
import type { ScriptRunner } from './script/run.js';

/** Binds a value of a column's type, and gives the SQL that stands for it. Call it in the order of the SQL. */
export type Bind = (value: string, column: Pick<Column, 'type' | 'castTo'>) => string;

/** A condition on the table that is aliased `t`. */
export type Where = (bind: Bind) => string;

/** Told of a stored value that may not load as it was. With no `problem`, its column's type doesn't allow it. */
export type OnMisfit = (column: Column, value: string, problem?: string) => void;

export interface ScanOptions {
  columns: Column[];
  where?: Where;
  orderBy?: Column[];
  limit?: number;
  onMisfit?: OnMisfit;
}

export interface Lookup {
  table: Table;
  by: Column[];
  keys: Row[];
  columns: Column[];
  /** Keep others from changing, or newly referring to, the rows that are found. */
  lock?: boolean;
  /** The last of `by` is a period, and matches those that it overlaps. */
  period?: boolean;
  onMisfit?: OnMisfit;
}

export interface FoundTable {
  /** Whether the table is where `create table` would put it, or only further along the search path. */
  place: 'home' | 'further';
  columns: string[];
}

/** Roles that may write tables which they don't own. */
export interface OtherWriters {
  roles: string[];
  /** The statement that takes their privileges on these tables away. */
  revoke(tables: string[], what: 'writing' | 'all'): string;
}

/** Why the database refused a row. */
export interface Refusal {
  kind: 'unique' | 'reference' | 'value';
  columns: Column[];
  message: string;
}

/** A sequence that could not be moved past the ids in use. `grant` is what this user lacks on it. */
export type UnmovedSequence = { name: string } & ({ reason: 'cycles' } | { reason: 'privileges'; grant: string });

/** Rows could not be deleted because of a table that the schema doesn't list. Nothing has been deleted. */
export class StillReferred extends SeedError {
  constructor(
    readonly table: Table,
    options?: ErrorOptions,
  ) {
    super(`A table that cannot be read from here refers to ${table.name}.`, options);
  }
}

/** More than this in one list, and MariaDB turns it into a subquery. */
export const KEYS_PER_LIST = 900;

export const TEXT: ColumnType = { kind: 'text', name: 'text' };

/**
 * One connection, spoken to through its driver: knex would respell both SQL and values. Rows go in and out in the
 * spelling of `Value`. Types other than text and integers need the settings that `transaction` makes.
 */
export abstract class Session {
  /** The connection's settings have been changed, so it must not go back into the pool. */
  spoiled = false;

  readonly reader: Pick<Session, 'scan' | 'all' | 'find' | 'isEmpty' | 'normalise'> = this;
  readonly writer: Pick<
    Session,
    'insert' | 'insertTogether' | 'insertWithKey' | 'update' | 'remove' | 'removeTogether' | 'emptyTables' | 'explain'
  > = this;
  readonly sequences: Pick<Session, 'reserveKeys' | 'raiseSequences'> = this;
  readonly catalog: Pick<
    Session,
    | 'findTable'
    | 'readSchema'
    | 'searchPath'
    | 'hasHome'
    | 'otherWriters'
    | 'unlistedTables'
    | 'referredFromOutside'
    | 'listTables'
    | 'listLinks'
  > = this;

  abstract readonly connection: unknown;
  protected abstract readonly dialect: SqlDialect;

  abstract execute(sql: string): Promise<void>;
  /** Every table, or only those that have one of these local names, in whatever schema. */
  abstract listTables(localNames?: string[]): Promise<ListedTable[]>;
  abstract findTable(name: string): Promise<FoundTable | undefined>;
  /** Takes the same number of queries for any number of tables. */
  abstract readSchema(names?: string[]): Promise<Schema>;
  abstract listLinks(): Promise<TableLink[]>;
  abstract scriptRunner(): ScriptRunner;

  /** Streams rows. No other query may run on this session until the stream ends. */
  abstract scan(table: Table, options: ScanOptions): AsyncIterable<Row[]>;
  abstract isEmpty(table: Table): Promise<boolean>;
  abstract insert(batch: Batch): Promise<void>;
  /** Inserts rows that may refer to each other in any order. The caller has checked those references. */
  abstract insertTogether(batches: Iterable<Batch>): Promise<void>;
  /** Each row holds the values of `by`, then those of `columns`. */
  abstract update(batch: Batch, by: Column[]): Promise<void>;
  /** Deletes the rows whose `columns` have the given values. */
  abstract remove(batch: Batch): Promise<void>;
  /** Deletes rows that may refer to each other. The caller has checked that no row in sight refers to them. */
  abstract removeTogether(batches: Batch[]): Promise<void>;
  /** Deletes every row, inside the transaction. The result restarts any counters that had to wait for the commit. */
  abstract emptyTables(tables: Table[]): Promise<() => Promise<void>>;
  /** Values that the column's default would give, none of which is `above` or lower. */
  abstract reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]>;
  /** Gives a copy of a template the template's rows and counters again. No trigger fires. */
  abstract restore(template: string): Promise<void>;
  /** Nothing, if the error is not about the row. */
  abstract explain(error: unknown, table: Table): Refusal | undefined;

  protected abstract begin(mode: 'read' | 'write'): Promise<void>;
  /** The rows of the table `t` that meet a condition with nothing to bind. */
  protected abstract select(lookup: Omit<Lookup, 'by' | 'keys'>, condition: string): Promise<Row[]>;
  /** Pairs of a key's index and a row that the database holds equal to it. No key holds a null. */
  protected abstract match(lookup: Lookup, conditions: string[]): Promise<[number, Row][]>;

  searchPath(): Promise<string> {
    return Promise.resolve('');
  }

  /** Whether any schema on the search path exists, so that `create table` has somewhere to put one. */
  hasHome(): Promise<boolean> {
    return Promise.resolve(true);
  }

  /** Only a database that grants privileges table by table, and by default, has anything to say here. */
  otherWriters(_tables: string[]): Promise<OtherWriters | undefined> {
    return Promise.resolve(undefined);
  }

  /** Tables that hold rows of their own, but that the schema doesn't list. */
  unlistedTables(): Promise<string[]> {
    return Promise.resolve([]);
  }

  /** Those of the tables to which one that the schema doesn't list has a foreign key. */
  referredFromOutside(_tables: Table[]): Promise<Table[]> {
    return Promise.resolve([]);
  }

  /** Inserts one row that leaves `key` to the database, and gives the value that it got. */
  async insertWithKey({ table, columns, rows: [row = []] }: Batch, key: Column): Promise<string> {
    const [value = ''] = await this.reserveKeys(table, key, 1);
    await this.insert({ table, columns: [...columns, key], rows: [[...row, value]] });
    return value;
  }

  /** Runs `work` inside someone else's transaction, with the settings that values need, and then puts theirs back. */
  asGuest<Result>(work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  /** Moves counters up past the ids in use, where the database doesn't, and names those that are out of reach. */
  raiseSequences(_tables?: Table[]): Promise<UnmovedSequence[]> {
    return Promise.resolve([]);
  }

  /** Values of an opaque type as the database would give them back. */
  normalise(_column: Column, values: string[]): Promise<Value[]> {
    return Promise.resolve(values);
  }

  /** A `read` transaction sees one snapshot and cannot write. */
  async transaction<Result>(mode: 'read' | 'write', work: () => Promise<Result>): Promise<Result> {
    await this.begin(mode);
    let result: Result;
    try {
      result = await work();
    } catch (error) {
      await this.rollBack();
      throw error;
    }
    await (mode === 'write' ? this.commit() : this.commitOrRollBack());
    return result;
  }

  /** Commits the open transaction. It throws `CommitInDoubt` if that fails and the connection no longer answers. */
  async commit(): Promise<void> {
    try {
      await this.commitOrRollBack();
    } catch (error) {
      if (await this.isAnswering()) throw error;
      throw new CommitInDoubt(messageOf(error), { cause: error });
    }
  }

  private async commitOrRollBack(): Promise<void> {
    try {
      await this.execute('commit');
    } catch (error) {
      await this.rollBack();
      throw error;
    }
  }

  private async isAnswering(): Promise<boolean> {
    try {
      await this.execute('select 1');
      return true;
    } catch {
      return false;
    }
  }

  async rollBack(): Promise<void> {
    // This fails only if the transaction is gone already, and the caller has the error that says why.
    await this.execute('rollback').catch(() => (this.spoiled = true));
  }

  /** Runs `work` so that its failure leaves the transaction as it was. */
  async attempt(work: () => Promise<void>): Promise<void> {
    await this.execute('savepoint seed_attempt');
    try {
      await work();
    } catch (error) {
      await this.execute('rollback to savepoint seed_attempt').catch(() => {
        throw new Error(`The database ended the transaction: ${(error as Error).message}`, { cause: error });
      });
      await this.execute('release savepoint seed_attempt');
      throw error;
    }
    await this.endAttempt();
  }

  protected endAttempt(): Promise<void> {
    return this.execute('release savepoint seed_attempt');
  }

  /** For each key, the rows that have it. The database decides what is equal, and null matches null. */
  async find(lookup: Lookup): Promise<Row[][]> {
    const [column, second] = lookup.by;
    if (column?.type.kind === 'integer' && !second && lookup.keys.every(([key]) => key && SMALL_INTEGER.test(key))) {
      return this.findByInteger(lookup, column);
    }
    const found = lookup.keys.map((): Row[] => []);
    const nulls = ([, key]: [number, Row]): string => (key.includes(null) ? key.map((v) => +(v === null)).join() : '');
    for (const group of groupBy(lookup.keys.entries(), nulls).values()) {
      const [[, sample]] = group;
      const by = lookup.by.filter((_, i) => sample[i] !== null);
      const conditions = lookup.by.filter((c) => !by.includes(c)).map((c) => `t.${this.dialect.quote(c.name)} is null`);
      const keys = group.map(([, key]) => (conditions.length > 0 ? key.filter((value) => value !== null) : key));
      if (by.length === 0) {
        const { table, columns, onMisfit } = lookup;
        const rows = await this.all(table, { columns, onMisfit, where: () => conditions.join(' and ') });
        for (const [index] of group) found[index] = rows;
        continue;
      }
      for (const [at, row] of await this.match({ ...lookup, by, keys }, conditions)) {
        found[group[at]?.[0] ?? -1]?.push(row);
      }
    }
    return found;
  }

  /** Equal integers have one spelling, so rows can be paired with keys here, and close keys can be asked for as a range. */
  private async findByInteger({ table, keys, columns, lock, onMisfit }: Lookup, column: Column): Promise<Row[][]> {
    const numbers = keys.map(([key]) => Number(key));
    const low = numbers.reduce((a, b) => Math.min(a, b), Infinity);
    const high = numbers.reduce((a, b) => Math.max(a, b), -Infinity);
    const name = `t.${this.dialect.quote(column.name)}`;
    const isDense = keys.length > 0 && !lock && high - low < keys.length * 2;
    const conditions = isDense
      ? [`${name} between ${low} and ${high}`]
      : [...slices([...new Set(numbers)], KEYS_PER_LIST)].map((some) => `${name} in (${some.join()})`);
    const place = columns.indexOf(column);
    const byKey = new Map<number, Row[]>();
    for (const condition of conditions) {
      for (const row of await this.select(
        { table, columns: place === -1 ? [...columns, column] : columns, lock, onMisfit },
        condition,
      )) {
        const key = Number(place === -1 ? row.pop() : row[place]);
        if (!byKey.get(key)?.push(row)) byKey.set(key, [row]);
      }
    }
    return numbers.map((key) => byKey.get(key) ?? []);
  }

  async all(table: Table, options: ScanOptions = { columns: table.columns }): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const batch of this.scan(table, options)) for (const row of batch) rows.push(row);
    return rows;
  }

  protected names(columns: Column[], prefix = ''): string {
    return columns.map((column) => prefix + this.dialect.quote(column.name)).join(', ');
  }
}

/** The columns that a database's message names, for errors that carry no more than that. */
export function columnsMentioned(table: Table, message: string): Column[] {
  const words = new Set(message.split(/[^\p{L}\d_]+/u));
  const named = table.columns.filter(({ name }) => words.has(name));
  if (named.length > 0) return named;
  // Constraints are usually called <table>_<column>_check.
  return table.columns.filter(({ name }) => message.includes(`${table.name}_${name}_`));
}

/** Counts up from the highest of `floors`, for databases whose counter follows the ids that are inserted. */
export function countFrom(floors: (bigint | string | null | undefined)[], count: number): string[] {
  const top = floors.map((floor) => BigInt(floor ?? 0)).reduce((a, b) => (a > b ? a : b), 0n);
  return Array.from({ length: count }, (_, i) => String(top + BigInt(i + 1)));
}
