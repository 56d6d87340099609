import type { Knex } from 'knex';
import { isCounted, type Batch, type Column, type Row, type Table } from '../backends/schema.js';
import { messageOf, SeedError, ValueError } from '../errors/seed-error.js';
import { rowName } from '../models/row-name.js';
import { valueReader } from '../values/read.js';
import { UTC } from '../values/temporal.js';
import type { Value } from '../values/types.js';
import { describeValue, hideFields } from '../values/write.js';
import { Desk } from './desk.js';
import type { Fields, RowRequest } from './request.js';
import { codeValue } from './values.js';

/** A column of a row that is being created in the same call. */
class Ahead {
  constructor(
    readonly row: string,
    readonly column: string,
  ) {}
}

/** One row that is asked for. */
class Wanted {
  found: Row | undefined;
  readonly values = new Map<Column, Value | Ahead>();
  private readonly lookup = new Map<Column, Value>();

  private constructor(
    private readonly desk: Desk,
    readonly table: Table,
    private readonly request: RowRequest,
  ) {}

  static async find(desk: Desk, request: RowRequest): Promise<Wanted> {
    const [name, lookup, defaults = {}, { distinct, mustExist } = {}] = request;
    const wanted = new Wanted(desk, await desk.table(name), request);
    for (const [column, value] of wanted.read(lookup)) {
      if (value instanceof Ahead) {
        throw wanted.fault(`${column.name} cannot be looked up by a row that is being created with it`);
      }
      wanted.lookup.set(column, value);
    }
    // With its whole key gone, any row would match.
    if (wanted.lookup.size === 0 && Object.keys(lookup).length > 0) {
      throw wanted.fault('none of the columns to look it up by is there');
    }
    for (const [column, value] of [...wanted.read(defaults), ...wanted.lookup]) {
      if (!column.generated) wanted.values.set(column, value);
    }
    // A column that is gone may have been all that told two rows apart.
    const hasShrunk = !mustExist && Object.keys(lookup).some((field) => !wanted.column(field));
    wanted.found = desk.claim(wanted.table, await desk.find(wanted.table, wanted.lookup), {
      distinct: distinct ?? hasShrunk,
    });
    if (!wanted.found && mustExist) throw wanted.fault('there is no such row. It must exist before this script runs');
    return wanted;
  }

  fault(problem: string, cause?: unknown): SeedError {
    return new SeedError(`${rowName(this.table.name, this.request[1])}: ${problem}.`, { cause });
  }

  column(name: string): Column | undefined {
    const named = (wanted: string): Column | undefined =>
      this.table.columns.find((column) => column.name.toLowerCase() === wanted.toLowerCase());
    return this.table.columns.find((column) => column.name === name) ?? named(name) ?? named(`${name}_id`);
  }

  convert(column: Column, raw: unknown): Value {
    const { type } = column;
    try {
      return raw === null
        ? null
        : valueReader(type, { timeZone: UTC, textual: type.kind === 'json', warn: () => undefined })(raw);
    } catch (error) {
      throw error instanceof ValueError ? this.fault(describeValue(column.name, raw, error.message)) : error;
    }
  }

  private read(fields: Fields): [Column, Value | Ahead][] {
    return Object.entries(fields).flatMap(([name, raw]): [Column, Value | Ahead][] => {
      const column = this.column(name);
      if (!column) this.desk.warn(`${this.table.name} has no column "${name}", so its values are ignored.`);
      return column && raw !== undefined ? [[column, raw instanceof Ahead ? raw : this.convert(column, raw)]] : [];
    });
  }

  /** The keys and counters that the database is left to fill, with any that counts up by itself first. */
  get openKeys(): Column[] {
    const { values, table } = this;
    const isOpen = (column: Column): boolean =>
      table.primaryKey.includes(column)
        ? values.get(column) == null && Boolean(column.autoIncrement === true || column.defaultSql)
        : !values.has(column) && isCounted(column);
    return table.columns.filter(isOpen).sort((a, b) => +(b.autoIncrement ?? 0) - +(a.autoIncrement ?? 0));
  }

  async reserve(columns: Column[]): Promise<void> {
    for (const column of columns) {
      this.values.set(column, (await this.desk.session.sequences.reserveKeys(this.table, column, 1))[0] ?? null);
    }
  }

  get batch(): Batch {
    return { table: this.table, columns: [...this.values.keys()], rows: [[...this.values.values()] as Row] };
  }

  /** Reads the row back, with whatever defaults and triggers have put in it. */
  async reread(): Promise<void> {
    const { table, desk, values } = this;
    const { columns, primaryKey } = table;
    const key = new Map(primaryKey.map((column) => [column, values.get(column) as Value]));
    const [row] =
      primaryKey.length > 0 && primaryKey.every((column) => values.has(column)) ? await desk.find(table, key) : [];
    this.found = row ?? columns.map((column) => (values.get(column) ?? null) as Value);
    desk.inserted(table, this.found);
  }

  get result(): Fields {
    return Object.fromEntries(
      this.table.columns.map(({ name, type }, i) => [name, codeValue(this.found?.[i] ?? null, type)]),
    );
  }
}

function explained(desk: Desk, wanted: Wanted): (error: unknown) => never {
  return (error) => {
    if (!desk.session.writer.explain(error, wanted.table)) throw error;
    const said = hideFields(
      messageOf(error),
      [...wanted.values].map(([{ name }, value]) => [name, value]),
    );
    throw wanted.fault(`it was refused (${said})`, said === messageOf(error) ? error : undefined);
  };
}

export function getOrCreate(knex: Knex, request: RowRequest): Promise<Fields> {
  return Desk.open(knex, async (desk) => {
    const { session } = desk;
    const wanted = await Wanted.find(desk, request);
    if (wanted.found) return wanted.result;
    const {
      openKeys: [openKey, ...others],
      table,
      values,
    } = wanted;
    await wanted.reserve(others);
    if (openKey) {
      values.delete(openKey);
      values.set(openKey, await session.writer.insertWithKey(wanted.batch, openKey).catch(explained(desk, wanted)));
    } else await session.writer.insert(wanted.batch).catch(explained(desk, wanted));
    if ([...values.keys()].some((column) => isCounted(column) && column !== openKey)) {
      await session.sequences.raiseSequences([table]);
    }
    await wanted.reread();
    return wanted.result;
  });
}

/** Puts values in place of the references among rows that are created together. */
function resolveAhead(all: Map<string, Wanted>): void {
  const resolve = (start: Ahead, owner: Wanted): unknown => {
    for (let ahead = start, steps = 0; steps <= all.size; steps++) {
      const target = all.get(ahead.row);
      const column = target?.column(ahead.column);
      const value =
        column && (target?.found ? target.found[target.table.columns.indexOf(column)] : target?.values.get(column));
      if (!column || value === undefined) break;
      if (!(value instanceof Ahead)) return codeValue(value, column.type);
      ahead = value;
    }
    throw owner.fault(`${start.row}.${start.column} has no value`);
  };
  for (const wanted of all.values()) {
    for (const [column, value] of wanted.found ? [] : wanted.values) {
      if (value instanceof Ahead) wanted.values.set(column, wanted.convert(column, resolve(value, wanted)));
    }
  }
}

/** MySQL checks no reference while rows go in together, so they are checked afterwards. */
async function checkReferences(desk: Desk, wanted: Wanted): Promise<void> {
  for (const { columns, table, targets, period } of wanted.table.foreignKeys) {
    const key = columns.map((column) => (wanted.values.get(column) ?? null) as Value);
    if (
      key.includes(null) ||
      (await desk.session.reader.find({ table, by: targets, keys: [key], columns: targets, period }))[0]?.length
    ) {
      continue;
    }
    throw wanted.fault(
      `${columns.map(({ name }) => name).join(', ')} refers to a row of ${table.name} that does not exist`,
    );
  }
}

export function getOrCreateTogether(
  knex: Knex,
  describe: (rows: Record<string, Fields>) => Record<string, RowRequest>,
): Promise<Record<string, Fields>> {
  const standIn = <Item>(get: (name: string) => Item): Record<string, Item> =>
    new Proxy({}, { get: (_, name) => get(String(name)) });
  const requests = describe(standIn((row) => standIn((column) => new Ahead(row, column))));
  return Desk.open(knex, async (desk) => {
    const { session } = desk;
    const all = new Map<string, Wanted>();
    for (const [name, request] of Object.entries(requests)) all.set(name, await Wanted.find(desk, request));
    const missing = [...all.values()].filter(({ found }) => !found);
    for (const wanted of missing) await wanted.reserve(wanted.openKeys);
    resolveAhead(all);
    if (missing[0])
      await session.writer.insertTogether(missing.map(({ batch }) => batch)).catch(explained(desk, missing[0]));
    for (const wanted of missing) await checkReferences(desk, wanted).then(() => wanted.reread());
    await session.sequences.raiseSequences([...new Set(missing.map(({ table }) => table))]);
    return Object.fromEntries([...all].map(([name, wanted]) => [name, wanted.result]));
  });
}
