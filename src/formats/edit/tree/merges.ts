// What a YAML map must say for itself, given what it inherits through `<<`.
import type { Raw, RawObject } from '../../../values/types.js';
import { WAS } from '../../record-object.js';
import { sameValue } from '../same-value.js';

/** An inherited key cannot be taken away. For these instructions, though, a value means the same as none. */
const NEUTRAL_VALUES = new Map<string, Raw>([
  [WAS, null],
  ['$json_null', []],
  ['json_null', []],
]);

/** The pairs that turn `inherited` into `wanted`. The result is undefined if no pairs can. */
export function overridesOf(inherited: RawObject, wanted: RawObject): RawObject | undefined {
  const isInherited = (key: string, value: Raw): boolean =>
    Object.hasOwn(inherited, key) && sameValue(inherited[key], value);
  const pairs = Object.entries(wanted);
  for (const key of Object.keys(inherited)) {
    if (Object.hasOwn(wanted, key)) continue;
    const neutral = NEUTRAL_VALUES.get(key);
    if (neutral === undefined) return undefined;
    pairs.push([key, neutral]);
  }
  return Object.fromEntries(pairs.filter(([key, value]) => !isInherited(key, value)));
}
