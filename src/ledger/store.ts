import type { Backend } from '../backends/backend.js';
import { emptyTable, type Column, type Table } from '../backends/schema.js';
import { TEXT, type Session } from '../backends/session.js';

/** `name` is short enough to be part of a key; `text` has no limit. */
type FieldType = 'name' | 'text' | 'number';

export type Stored<Fields> = { [Name in keyof Fields]: Fields[Name] extends 'number' ? number : string };

/** One of the tool's own tables. It goes through the driver, so no knex setting can respell its names or values. */
export class Store<const Fields extends Record<string, FieldType>> {
  private readonly columns: Column[];

  constructor(
    readonly name: string,
    private readonly fields: Fields,
    private readonly key: (keyof Fields & string)[],
  ) {
    this.columns = Object.entries(fields).map(([field, type]) => ({
      name: field,
      nullable: false,
      ...(type === 'number' ? { type: { kind: 'integer', name: 'integer' }, castTo: 'integer' } : { type: TEXT }),
    }));
  }

  private get table(): Table {
    return { ...emptyTable(this.name, this.name), columns: this.columns, primaryKey: this.named(this.key) };
  }

  private named(names: string[]): Column[] {
    return names.flatMap((name) => this.columns.filter((column) => column.name === name));
  }

  /** Whether a table with these columns can be this one. A later release may have added some. */
  fits(columns: string[]): boolean {
    return this.columns.every(({ name }) => columns.includes(name));
  }

  definition({ sql, ledgerDdl }: Backend): string {
    const types = { name: 'varchar(255)', text: ledgerDdl.longText, number: 'integer' };
    const columns = Object.entries(this.fields).map(([name, type]) => `${sql.quote(name)} ${types[type]} not null`);
    const key = this.key.map((name) => sql.quote(name)).join(', ');
    return `create table if not exists ${this.name} (${columns.join(', ')}, primary key (${key}))${ledgerDdl.tableOptions}`;
  }

  /** Streams every entry, or those whose first column has the given value. */
  async *scan(session: Session, first?: string): AsyncGenerator<Stored<Fields>[]> {
    const { table, columns } = this;
    const rows = session.reader.scan(table, {
      columns,
      where: (bind) => (first === undefined ? 'true' : `t.${columns[0]?.name} = ${bind(first, { type: TEXT })}`),
    });
    for await (const batch of rows) {
      yield batch.map((row) => {
        const pairs = columns.map(({ name, type }, i) => [name, type === TEXT ? row[i] : Number(row[i])]);
        return Object.fromEntries(pairs) as Stored<Fields>;
      });
    }
  }

  async all(session: Session, first?: string): Promise<Stored<Fields>[]> {
    const batches: Stored<Fields>[][] = [];
    for await (const batch of this.scan(session, first)) batches.push(batch);
    return batches.flat();
  }

  isEmpty(session: Session): Promise<boolean> {
    return session.reader.isEmpty(this.table);
  }

  /** Waits for, and keeps out, any other transaction that locks this entry. */
  async lock(session: Session, key: string[]): Promise<void> {
    const { table } = this;
    await session.reader.find({ table, by: table.primaryKey, keys: [key], columns: table.primaryKey, lock: true });
  }

  async add(session: Session, entries: Stored<Fields>[]): Promise<void> {
    const rows = entries.map((entry) => this.columns.map(({ name }) => String(entry[name])));
    if (rows.length > 0) await session.writer.insert({ table: this.table, columns: this.columns, rows });
  }

  /** Adds the entries, in place of any with the same key. */
  async put(session: Session, entries: Stored<Fields>[]): Promise<void> {
    await this.remove(session, entries, this.key);
    await this.add(session, entries);
  }

  async remove(session: Session, entries: Partial<Stored<Fields>>[], by = this.key): Promise<void> {
    const rows = entries.map((entry) => by.map((name) => String(entry[name])));
    if (rows.length > 0) await session.writer.remove({ table: this.table, columns: this.named(by), rows });
  }
}
