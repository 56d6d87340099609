// The values that have come from variables, now or in an earlier load. No report or message shows one.
import type { Column, Row } from '../backends/schema.js';
import { containsVariable, withoutSecrets } from '../errors/secrets.js';
import { keyOf } from '../models/row-keys.js';
import { hashSecret } from '../values/secret-hash.js';
import { OMITTED, type Cell, type Entry } from './entry.js';

/** Each command reads its own columns, so it sees only its own secrets. */
const hashesByColumn = new WeakMap<Column, Set<string>>();

function hashOf(cell: string | Row, { type }: Column): string {
  return hashSecret(Array.isArray(cell) ? keyOf([null, ...cell]) : cell, type);
}

/** `cell` is a value of the column, the hash of one, or a natural key that is given for it. */
export function markSecret(column: Column, cell: Cell | undefined): void {
  if (cell == null || cell === OMITTED) return;
  const hashes = hashesByColumn.get(column) ?? new Set<string>();
  hashesByColumn.set(column, hashes.add(hashOf(cell, column)));
}

export function isSecretValue(column: Column, cell: Cell | undefined): boolean {
  if (cell == null || cell === OMITTED) return false;
  if (containsVariable(String(cell))) return true;
  return hashesByColumn.get(column)?.has(hashOf(cell, column)) === true;
}

/** Takes the entry's secrets out of what the database or a user's function has said. */
export function withoutSecretsOf({ secrets = [], cells, stored }: Entry, text: string): string {
  const given = secrets.flatMap((columnIndex) => [cells[columnIndex], stored?.[columnIndex]]);
  const derived = cells.filter((cell) => typeof cell === 'string' && containsVariable(cell));
  const texts = [...given, ...derived].filter((value) => typeof value === 'string');
  return texts.length > 0 ? withoutSecrets(text, texts) : text;
}
