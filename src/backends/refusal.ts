import type { Column, Table } from './schema.js';

/** Why the database refused a row. */
export interface Refusal {
  kind: 'unique' | 'reference' | 'value';
  columns: Column[];
  message: string;
}

/** A run of characters that cannot be part of an unquoted name. */
const BETWEEN_WORDS = /[^\p{L}\d_]+/u;

/** The columns that a database's message names, for errors that carry no more than that. */
export function columnsMentioned(table: Table, message: string): Column[] {
  const words = new Set(message.split(BETWEEN_WORDS));
  const named = table.columns.filter(({ name }) => words.has(name));
  if (named.length > 0) return named;
  // Constraints are usually called <table>_<column>_check.
  return table.columns.filter(({ name }) => message.includes(`${table.name}_${name}_`));
}
