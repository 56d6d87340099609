import type { ColumnType } from '../../values/types.js';
import type { SqlDialect } from '../backend.js';
import { quote, type Connection } from './driver.js';
import { decoder } from './values.js';

export const isInstant = ({ kind }: ColumnType): boolean => kind === 'timestamp' || kind === 'date';
export const isTemporal = (type: ColumnType): boolean => isInstant(type) || type.kind === 'time';

export const dialect: SqlDialect = {
  quote,
  bytes: (hex) => `X'${hex}'`,
  text: (column, type) =>
    isTemporal(type) ? `seed_${type.kind}(${column})` : `cast(${column} as text) collate binary`,
  comparable: (column, type) => (isTemporal(type) ? `seed_${type.kind}(${column})` : column),
  lower: (text) => `seed_lower(${text})`,
  position: (text, needle) => `instr(${text}, ${needle})`,
  lastCharacters: (text, count) => `substr(${text}, -${count}, ${count})`,
};

/** SQLite's own lower() knows only ASCII, and its dates come in several forms. */
export function defineFunctions(db: Connection): void {
  const options = { deterministic: true, safeIntegers: true };
  db.function('seed_lower', options, (text: unknown) => (typeof text === 'string' ? text.toLowerCase() : text));
  for (const kind of ['timestamp', 'date', 'time'] as const) {
    db.function(`seed_${kind}`, options, decoder({ kind, name: kind }));
  }
}
