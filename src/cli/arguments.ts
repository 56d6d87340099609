import { InvalidArgumentError } from 'commander';
import { JsonSyntaxError, parseRelaxedJson } from '../values/json.js';
import type { Raw } from '../values/types.js';

/** JSON on a command line. Its long numbers stay exact. */
export function parseArgument(text: string): Raw {
  try {
    return parseRelaxedJson(text);
  } catch (error) {
    throw error instanceof JsonSyntaxError
      ? new InvalidArgumentError(`It is not valid JSON: ${error.message}.`)
      : error;
  }
}

/** A primary key. One of several columns is a JSON list, or has commas. */
export const primaryKey = (text: string, earlier: unknown[] = []): unknown[] => [
  ...earlier,
  /^\[.*\]$/.test(text) ? parseArgument(text) : text,
];
