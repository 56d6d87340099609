import type { Selection } from '../reader.js';
import type { Column, Row } from '../schema.js';
import { isInstant } from '../timestamp-forms.js';
import { collated } from './dialect.js';
import { quote, type Connection } from './driver.js';
import { FormWatcher } from './form-watcher.js';
import { decoder, encoder, storedForms, type Stored } from './values.js';

/** The columns' quoted names, each after `prefix`. */
export const columnList = (columns: Column[], prefix = ''): string =>
  columns.map(({ name }) => prefix + quote(name)).join(', ');

/** Gives a function that turns rows into one list of parameters, which has their values as they are stored. */
export function rowEncoder(columns: Column[]): (rows: Row[]) => Stored[] {
  const encoders = columns.map(({ type }) => encoder(type));
  return (rows) => {
    const parameters = new Array<Stored>(rows.length * encoders.length).fill(null);
    let place = 0;
    for (const row of rows) {
      for (let i = 0; i < encoders.length; i++) {
        const value = row[i];
        if (value != null) parameters[place] = (encoders[i] as (text: string) => Stored)(value);
        place++;
      }
    }
    return parameters;
  };
}

export interface RowDecoder {
  /** Turns a list of stored values into a row. It leaves out any values beyond the columns. */
  decode: (stored: unknown) => Row;
  /** Reports the misfits that are about a column as a whole, once the rows have been read. */
  finish: () => void;
}

export function rowDecoder(db: Connection, { table, columns, onMisfit }: Selection): RowDecoder {
  const watchers: FormWatcher[] = [];
  const decoders = columns.map((column) => {
    if (!onMisfit || !isInstant(column.type)) return decoder(column.type, onMisfit?.bind(undefined, column));
    const watcher = new FormWatcher(column, onMisfit);
    watchers.push(watcher);
    return watcher.decode;
  });
  return {
    decode: (stored) => decoders.map((decode, i) => decode((stored as Stored[])[i] ?? null)),
    finish: () => {
      for (const watcher of watchers) watcher.report(db, table);
    },
  };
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
    return `${column} = ${collated(placeholder(), collation)}`;
  });
  if (!columns.some(({ type }) => isInstant(type))) {
    const encode = rowEncoder(columns);
    return { conditions, parameters: (key) => encode([key]) };
  }
  const parameters = (key: Row): Stored[] =>
    columns.flatMap(({ type }, i) => {
      const value = key[i] ?? '';
      return isInstant(type) ? storedForms(value, type) : [encoder(type)(value)];
    });
  return { conditions, parameters };
}
