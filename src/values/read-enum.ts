// Reads values for enum and set columns.
import { ValueError } from '../errors/seed-error.js';
import { shorten, suggest } from '../errors/wording.js';
import { textOf } from './scalar.js';
import { memberIndex, type ColumnType } from './types.js';

/** An error lists the members of a type that has at most this many. */
const MAX_LISTED_MEMBERS = 12;

export function readEnum(text: string, type: ColumnType): string {
  if (memberIndex(text, type) !== -1) return text;
  const { values: members = [] } = type;
  const listed = members.map((member) => JSON.stringify(member)).join(', ');
  const expected = members.length <= MAX_LISTED_MEMBERS ? `one of ${listed}` : `a value of ${shorten(type.name)}`;
  throw new ValueError(`is not ${expected}.${suggest(text, members)}`);
}

/** Reads a list, or text with commas. Like the database, it keeps each member once, in the type's order. */
export function readSet(raw: unknown, type: ColumnType): string {
  const names = Array.isArray(raw) ? raw.map(textOf) : textOf(raw).split(',').filter(Boolean);
  const members = new Set(names.map((name) => readEnum(name, type)));
  const ordered = [...members].sort((left, right) => memberIndex(left, type) - memberIndex(right, type));
  return ordered.join(',');
}
