// Regular expressions for JSON Schema, which has no flags. Each is valid with JavaScript's `u` flag and without it.
import { squeezeName } from '../models/names.js';

/** What the loader passes over, or takes for an underscore, in a name. */
export const SEPARATOR = '[\\s_-]';

export const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function eitherCase(character: string): string {
  const upperCase = character.toUpperCase();
  const hasPair = upperCase !== character && upperCase.toLowerCase() === character;
  if (!hasPair) return escapePattern(character);
  return character.length === 1 ? `[${character}${upperCase}]` : `(?:${character}|${upperCase})`;
}

/** Matches the text in any case. */
export const anyCase = (text: string): string => Array.from(text.toLowerCase(), eitherCase).join('');

/** Matches a field's name in any case, with or without spaces, dashes and underscores. */
export function fieldPattern(name: string): string {
  const parts = ['^', ...Array.from(squeezeName(name), eitherCase), '$'];
  return parts.join(`${SEPARATOR}*`);
}
