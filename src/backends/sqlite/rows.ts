import type { Column, Row } from '../schema.js';
import type { OnMisfit } from '../session.js';
import { isInstant } from './dialect.js';
import { quote } from './driver.js';
import { decoder, encoder, storedForms, type Stored } from './values.js';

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

export function rowDecoder(columns: Column[], onMisfit?: OnMisfit): (stored: unknown) => Row {
  const decoders = columns.map((column) =>
    decoder(
      column.type,
      onMisfit &&
        ((value, problem) => {
          onMisfit(column, value, problem);
        }),
    ),
  );
  return (stored) => decoders.map((decode, i) => decode((stored as Stored[])[i] ?? null));
}

/** A condition that finds a row by `columns`, and a function that gives its parameters. */
export function keyMatcher(columns: Column[]): { sql: string; parameters: (key: Row) => Stored[] } {
  const tests = columns.map(({ name, type, collation }) =>
    isInstant(type)
      ? `${quote(name)} in (${storedForms('', type)
          .map(() => '?')
          .join()})`
      : `${quote(name)} = ?${/^(nocase|rtrim)$/i.test(collation ?? '') ? ` collate ${collation}` : ''}`,
  );
  const encode = rowEncoder(columns);
  const spread = (key: Row): Stored[] =>
    columns.flatMap(({ type }, i) =>
      isInstant(type) ? storedForms(key[i] ?? '', type) : [encoder(type)(key[i] ?? '')],
    );
  return {
    sql: tests.join(' and '),
    parameters: columns.some(({ type }) => isInstant(type)) ? spread : (key) => encode(key, []),
  };
}
