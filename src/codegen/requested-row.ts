import { isCounted, type Batch, type Column, type Row, type Table } from '../backends/schema.js';
import { messageOf, SeedError, ValueError } from '../errors/seed-error.js';
import { rowName } from '../models/row-name.js';
import { valueReader } from '../values/read.js';
import { describeValue, hideFields } from '../values/show.js';
import { UTC } from '../values/temporal.js';
import type { Value } from '../values/types.js';
import { codeValue } from './code-value.js';
import type { Fields, RowRequest } from './request.js';
import type { RowFinder } from './row-finder.js';

/** Stands for a column of a row that is being created in the same call, until that column has a value. */
export class ForwardReference {
  constructor(
    readonly row: string,
    readonly column: string,
  ) {}
}

type ColumnValues = Map<Column, Value | ForwardReference>;

/** One row that `getOrCreate` is asked for, from its lookup until it has been found or inserted. */
export class RequestedRow {
  /** The row as the database has it, once it has been found or inserted. */
  stored: Row | undefined;
  /** What to insert. */
  readonly values: ColumnValues = new Map();

  private constructor(
    private readonly finder: RowFinder,
    readonly table: Table,
    /** The lookup as the caller wrote it, which names the row in messages. */
    private readonly lookupFields: Fields,
  ) {}

  /** Converts the request's values for their columns, and looks for the row. */
  static async lookUp(finder: RowFinder, request: RowRequest): Promise<RequestedRow> {
    const [tableName, lookupFields, defaults = {}, options = {}] = request;
    const table = await finder.table(tableName);
    const row = new RequestedRow(finder, table, lookupFields);

    const lookup = row.readLookup();
    for (const [column, value] of [...row.readFields(defaults), ...lookup]) {
      if (!column.generated) row.values.set(column, value);
    }

    // A column that is gone may have been all that told two rows apart.
    const hasLostColumn = Object.keys(lookupFields).some((name) => !row.column(name));
    const distinct = options.distinct ?? (hasLostColumn && !options.mustExist);
    row.stored = finder.claim(table, await finder.find(table, lookup), { distinct });
    if (!row.stored && options.mustExist) {
      throw row.error('there is no such row. It must exist before this script runs');
    }
    return row;
  }

  private readLookup(): Map<Column, Value> {
    const lookup = new Map<Column, Value>();
    for (const [column, value] of this.readFields(this.lookupFields)) {
      if (value instanceof ForwardReference) {
        throw this.error(`${column.name} cannot be looked up by a row that is being created with it`);
      }
      lookup.set(column, value);
    }
    // With its whole key gone, any row would match.
    if (lookup.size === 0 && Object.keys(this.lookupFields).length > 0) {
      throw this.error('none of the columns to look it up by is there');
    }
    return lookup;
  }

  private readFields(fields: Fields): ColumnValues {
    const values: ColumnValues = new Map();
    for (const [name, raw] of Object.entries(fields)) {
      const column = this.column(name);
      if (!column) this.finder.warn(`${this.table.name} has no column "${name}", so its values are ignored.`);
      else if (raw instanceof ForwardReference) values.set(column, raw);
      else if (raw !== undefined) values.set(column, this.convert(column, raw));
    }
    return values;
  }

  /** The column of that name, in any case, or the one with `_id` after it. */
  column(name: string): Column | undefined {
    const { columns } = this.table;
    const inAnyCase = (wanted: string): Column | undefined =>
      columns.find((column) => column.name.toLowerCase() === wanted.toLowerCase());
    return columns.find((column) => column.name === name) ?? inAnyCase(name) ?? inAnyCase(`${name}_id`);
  }

  /** A caller's value, as the column stores it. */
  convert(column: Column, raw: unknown): Value {
    if (raw === null) return null;
    const { type } = column;
    try {
      const read = valueReader(type, { timeZone: UTC, valuesAreStrings: type.kind === 'json', warn: () => undefined });
      return read(raw);
    } catch (error) {
      throw error instanceof ValueError ? this.error(describeValue(column.name, raw, error.message)) : error;
    }
  }

  /** What the column holds, or will hold once the row is inserted. Undefined if that is left to the database. */
  valueIn(column: Column): Value | ForwardReference | undefined {
    return this.stored ? this.stored[this.table.columns.indexOf(column)] : this.values.get(column);
  }

  /** The values of these columns, with null for one that has none. Forward references must have been resolved. */
  valuesIn(columns: Column[]): Row {
    return columns.map((column) => (this.values.get(column) ?? null) as Value);
  }

  /** The keys and counters that the database is left to fill, with any that counts up by itself first. */
  get unfilledKeys(): Column[] {
    const { values, table } = this;
    const isUnfilled = (column: Column): boolean => {
      if (!table.primaryKey.includes(column)) return isCounted(column) && !values.has(column);
      return values.get(column) == null && (column.autoIncrement === true || Boolean(column.defaultSql));
    };
    const unfilled = table.columns.filter(isUnfilled);
    return [...unfilled.filter((key) => key.autoIncrement), ...unfilled.filter((key) => !key.autoIncrement)];
  }

  /** Takes a value for each of these columns from the database, ahead of the insert. */
  async reserveKeys(columns: Column[]): Promise<void> {
    for (const column of columns) {
      const [key] = await this.finder.session.sequences.reserveKeys(this.table, column, 1);
      this.values.set(column, key ?? null);
    }
  }

  toBatch(): Batch {
    const columns = [...this.values.keys()];
    return { table: this.table, columns, rows: [this.valuesIn(columns)] };
  }

  /** Reads the row after its insert, with whatever defaults and triggers have put in it. */
  async readBack(): Promise<void> {
    const { table, finder, values } = this;
    const { columns, primaryKey } = table;
    const hasKey = primaryKey.length > 0 && primaryKey.every((column) => values.has(column));
    const key = new Map(primaryKey.map((column) => [column, values.get(column) as Value]));
    const [found] = hasKey ? await finder.find(table, key) : [];
    this.stored = found ?? this.valuesIn(columns);
    finder.recordInsert(table, this.stored);
  }

  /** The row as the caller gets it. It must have been found or read back. */
  toFields(): Fields {
    const stored = this.stored as Row;
    return Object.fromEntries(
      this.table.columns.map(({ name, type }, columnIndex) => [name, codeValue(stored[columnIndex] ?? null, type)]),
    );
  }

  /** An error that starts with the row's name. */
  error(problem: string, cause?: unknown): SeedError {
    return new SeedError(`${rowName(this.table.name, this.lookupFields)}: ${problem}.`, { code: 'SEED_SCRIPT', cause });
  }

  /** What to throw for a failed insert. A refusal by the database names the row, and any other error is kept. */
  explainInsertError(error: unknown): unknown {
    if (!this.finder.session.writer.explain(error, this.table)) return error;
    const message = messageOf(error);
    const fields = [...this.values].map(([column, value]): [string, unknown] => [column.name, value]);
    const safeMessage = hideFields(message, fields);
    // If the message held a secret, the cause would give it away.
    return this.error(`it was refused (${safeMessage})`, safeMessage === message ? error : undefined);
  }
}
