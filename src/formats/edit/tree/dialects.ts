// What differs between writing JSON and writing YAML.
import { ValueError } from '../../../errors/seed-error.js';
import { Tag, UnquotedScalar, type Raw } from '../../../values/types.js';
import type { ScalarStyle } from './scalar-style.js';
import { formatYamlScalar } from './yaml-scalars.js';

export interface Dialect {
  /** Collections may do without brackets. */
  hasBlocks: boolean;
  /** What follows a comma or a colon, where nothing nearby shows that. */
  space: string;
  /** Writes a value that is no collection on one line, or throws a ValueError. */
  formatScalar(value: Raw, style: ScalarStyle | undefined, place: { isInFlow: boolean }): string;
}

export const YAML_DIALECT: Dialect = { hasBlocks: true, space: ' ', formatScalar: formatYamlScalar };

function formatJsonScalar(value: Raw): string {
  if (value instanceof Tag) throw new ValueError(`JSON cannot hold the tag !${value.name}`);
  if (value instanceof Uint8Array) throw new ValueError('JSON cannot hold bytes, except as text');
  if (value instanceof UnquotedScalar) return value.json;
  // Unlike JSON.stringify, this writes NaN and Infinity, which our reader takes.
  return typeof value === 'number' ? String(value) : JSON.stringify(value);
}

/** The first key in the text shows whether the file is written without spaces. */
export function jsonDialect(text: string): Dialect {
  const isCompact = /":(\s?)/.exec(text)?.[1] === '';
  return { hasBlocks: false, space: isCompact ? '' : ' ', formatScalar: formatJsonScalar };
}
