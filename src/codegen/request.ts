import type { Knex } from 'knex';

/** Values by column name. */
export type Fields = Record<string, unknown>;

export interface GetOrCreateOptions {
  /** Pass over the rows that earlier calls in this transaction have given, so that rows which are alike stay apart. */
  distinct?: boolean;
  /** Fail if there is no such row. */
  mustExist?: boolean;
}

export type RowRequest = [table: string, lookup: Fields, defaults?: Fields, options?: GetOrCreateOptions];

/**
 * Gives the row of `table` that has the values in `lookup`. If there is none, it inserts one with those values and
 * `defaults`. A row that is found is never changed.
 */
export async function getOrCreate(
  knex: Knex,
  table: string,
  lookup: Fields,
  defaults?: Fields,
  options?: GetOrCreateOptions,
): Promise<Fields> {
  return (await import('./get-or-create.js')).getOrCreate(knex, [table, lookup, defaults, options]);
}

/**
 * `getOrCreate` for rows that refer to each other. `describe` names each row's arguments, and may use any of the
 * rows' columns among the defaults.
 */
export async function getOrCreateTogether<Name extends string>(
  knex: Knex,
  describe: (rows: Record<Name, Fields>) => Record<Name, RowRequest>,
): Promise<Record<Name, Fields>> {
  return (await import('./get-or-create.js')).getOrCreateTogether(knex, describe);
}
