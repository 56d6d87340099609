import type { ColumnType } from '../../values/types.js';
import type { SqlDialect } from '../backend.js';
import { quote, type Connection } from './driver.js';
import { decoder } from './values.js';

/** Whether the type's values are stored as text in several forms, or as milliseconds. */
export const isInstant = ({ kind }: ColumnType): boolean => kind === 'timestamp' || kind === 'date';
export const isTemporal = (type: ColumnType): boolean => isInstant(type) || type.kind === 'time';

/** A date, a time or a timestamp in our one spelling, by way of a function that `defineFunctions` has made. */
const normalised = (column: string, { kind, storedAs }: ColumnType): string => `seed_${storedAs ?? kind}(${column})`;

export const dialect: SqlDialect = {
  quote,
  bytes: (hex) => `X'${hex}'`,
  text: (column, type) => (isTemporal(type) ? normalised(column, type) : `cast(${column} as text) collate binary`),
  comparable: (column, type) => (isTemporal(type) ? normalised(column, type) : column),
  lower: (text) => `seed_lower(${text})`,
  position: (text, needle) => `instr(${text}, ${needle})`,
  lastCharacters: (text, count) => `substr(${text}, -${count}, ${count})`,
};

/** Defines the functions that the dialect calls. SQLite's lower() knows only ASCII, and its dates come in several forms. */
export function defineFunctions(db: Connection): void {
  const options = { deterministic: true, safeIntegers: true };
  db.function('seed_lower', options, (text: unknown) => (typeof text === 'string' ? text.toLowerCase() : text));
  for (const kind of ['timestamp', 'date', 'time'] as const) {
    db.function(`seed_${kind}`, options, decoder({ kind, name: kind }));
  }
  for (const storedAs of ['iso', 'milliseconds', 'seconds'] as const) {
    db.function(`seed_${storedAs}`, options, decoder({ kind: 'timestamp', name: storedAs, storedAs }));
  }
}
