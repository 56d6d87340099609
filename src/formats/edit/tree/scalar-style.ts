import type { Raw } from '../../../values/types.js';
import type { Quoting } from './nodes.js';

/** How an existing scalar is written. */
export interface ScalarStyle {
  kind: 'scalar';
  quoting: Quoting;
  /** The value from which the style was taken. */
  sample: Raw;
  /** For a block scalar: its indentation beyond its key's, and the width at which it is folded. */
  block?: { indent: string; width: number };
}
