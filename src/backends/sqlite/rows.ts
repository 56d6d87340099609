import type { OnMisfit } from '../reader.js';
import type { Column, Row } from '../schema.js';
import { isInstant } from './dialect.js';
import { quote } from './driver.js';
import { decoder, encoder, storedForms, type Stored } from './values.js';

/** The collations besides BINARY that every connection has. */
const BUILT_IN_COLLATION = /^(nocase|rtrim)$/i;

/** The columns' quoted names, each after `prefix`. */
export const columnList = (columns: Column[], prefix = ''): string =>
  columns.map(({ name }) => prefix + quote(name)).join(', ');

/** Gives a function that appends a row's values, as they are stored, to a list of parameters, and returns that list. */
export function rowEncoder(columns: Column[]): (row: Row, into: Stored[]) => Stored[] {
  const encoders = columns.map(({ type }) => encoder(type));
  return (row, into) => {
    for (let i = 0; i < encoders.length; i++) {
      const value = row[i];
      into.push(value == null ? null : (encoders[i] as (text: string) => Stored)(value));
    }
    return into;
  };
}

/** Gives a function from a list of stored values to a row. It leaves out any values beyond the columns. */
export function rowDecoder(columns: Column[], onMisfit?: OnMisfit): (stored: unknown) => Row {
  const decoders = columns.map((column) => decoder(column.type, onMisfit?.bind(undefined, column)));
  return (stored) => decoders.map((decode, i) => decode((stored as Stored[])[i] ?? null));
}

/** Finds a row by some of its columns. */
export interface KeyMatcher {
  /** One for each column. */
  conditions: string[];
  /** What the conditions bind for a key, which holds no null. */
  parameters: (key: Row) => Stored[];
}

/** `prefix` goes before each column's name. `placeholder` is called for each parameter in turn, and gives its SQL. */
export function keyMatcher(columns: Column[], { prefix = '', placeholder = (): string => '?' } = {}): KeyMatcher {
  const conditions = columns.map(({ name, type, collation }) => {
    const column = prefix + quote(name);
    // An instant may be stored in any of several forms, and each form takes a parameter.
    if (isInstant(type)) return `${column} in (${storedForms('', type).map(placeholder).join()})`;
    const collate = collation !== undefined && BUILT_IN_COLLATION.test(collation) ? ` collate ${collation}` : '';
    return `${column} = ${placeholder()}${collate}`;
  });
  if (!columns.some(({ type }) => isInstant(type))) {
    const encode = rowEncoder(columns);
    return { conditions, parameters: (key) => encode(key, []) };
  }
  const parameters = (key: Row): Stored[] =>
    columns.flatMap(({ type }, i) => {
      const value = key[i] ?? '';
      return isInstant(type) ? storedForms(value, type) : [encoder(type)(value)];
    });
  return { conditions, parameters };
}
