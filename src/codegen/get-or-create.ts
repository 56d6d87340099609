// Every knexfile imports these functions along with the package, so their implementation is loaded on first use.
import type { Knex } from 'knex';
import type { Fields, FieldsOf, GetOrCreateOptions, RowRequest } from './request.js';

/** The same type, in a form from which nothing is inferred. `NoInfer` would need TypeScript 5.4 in users' projects. */
type Explicit<Type> = [Type][Type extends unknown ? 0 : never];

/**
 * Gives the row of `table` that has the values in `lookup`. If there is none, it inserts one with those values and
 * `defaults`. A row that is found is never changed. `Row` types the result and the values, and is taken on trust.
 */
export function getOrCreate<Row extends object = Fields>(
  knex: Knex,
  table: string,
  lookup: FieldsOf<Explicit<Row>>,
  defaults?: FieldsOf<Explicit<Row>>,
  options?: GetOrCreateOptions,
): Promise<Explicit<Row>>;
/**
 * Gives the row of `table` that has the values in `lookup`. If there is none, it inserts one with those values and
 * `defaults`. A row that is found is never changed.
 */
export function getOrCreate(
  knex: Knex,
  table: string,
  lookup: Fields,
  defaults?: Fields,
  options?: GetOrCreateOptions,
): Promise<Fields>;
export async function getOrCreate(knex: Knex, ...request: RowRequest): Promise<Fields> {
  const { getOrCreateRow } = await import('./create-rows.js');
  return getOrCreateRow(knex, request);
}

/**
 * `getOrCreate` for rows that refer to each other. `describe` names each row's arguments, and may use any of the
 * rows' columns among the defaults.
 */
export function getOrCreateTogether<Name extends string>(
  knex: Knex,
  describe: (rows: Record<Name, Fields>) => Record<Name, RowRequest>,
): Promise<Record<Name, Fields>>;
/** `getOrCreate` for rows that refer to each other, with a type for each name: `<{ team: Team; lead: User }>`. */
export function getOrCreateTogether<Rows extends Record<keyof Rows, object> = Record<string, Fields>>(
  knex: Knex,
  describe: (rows: Explicit<Rows>) => { [Name in keyof Explicit<Rows>]: RowRequest<FieldsOf<Explicit<Rows>[Name]>> },
): Promise<Explicit<Rows>>;
export async function getOrCreateTogether(
  knex: Knex,
  describe: (rows: Record<string, Fields>) => Record<string, RowRequest>,
): Promise<Record<string, Fields>> {
  const { getOrCreateRows } = await import('./create-rows.js');
  return getOrCreateRows(knex, describe);
}
