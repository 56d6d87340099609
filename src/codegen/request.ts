// The types in which a caller asks `getOrCreate` for a row.

/** Values by column name. */
export type Fields = Record<string, unknown>;

/** What can be given for a column that comes back as `Value`. Timestamps, bytes and long numbers come back as text. */
type Accepted<Value> = string extends Value
  ? Value | Date | Uint8Array | bigint
  : number extends Value
    ? Value | bigint
    : Value;

/** Values for some of a row's columns. */
export type FieldsOf<Row> = { [Name in keyof Row]?: Accepted<Row[Name]> };

export interface GetOrCreateOptions {
  /** Pass over the rows that earlier calls in this transaction have given, so that rows which are alike stay apart. */
  distinct?: boolean;
  /** Fail if there is no such row. */
  mustExist?: boolean;
}

/** The arguments of `getOrCreate`, after `knex`. */
export type RowRequest<Values = Fields> = [
  table: string,
  lookup: Values,
  defaults?: Values,
  options?: GetOrCreateOptions,
];
