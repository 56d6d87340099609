// Parsers for the arguments that hold JSON.
import { InvalidArgumentError } from 'commander';
import { JsonSyntaxError, parseRelaxedJson } from '../values/json.js';
import { isRawObject, type Raw } from '../values/types.js';

/** JSON on a command line. Its long numbers stay exact. */
export function parseJsonArgument(text: string): Raw {
  try {
    return parseRelaxedJson(text);
  } catch (error) {
    if (error instanceof JsonSyntaxError) throw new InvalidArgumentError(`It is not valid JSON: ${error.message}.`);
    throw error;
  }
}

export function parseQuery(text: string): object {
  const query = parseJsonArgument(text);
  if (isRawObject(query)) return query;
  throw new InvalidArgumentError('It must be a JSON object of lookups and values.');
}

/** Adds a primary key to the earlier ones. A key of several columns is a JSON list, or has commas. */
export function collectPrimaryKey(text: string, earlier: unknown[] = []): unknown[] {
  const isList = /^\[.*\]$/.test(text);
  return [...earlier, isList ? parseJsonArgument(text) : text];
}
