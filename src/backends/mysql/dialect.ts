import type { SqlDialect } from '../backend.js';
import { quote } from './driver.js';

export const dialect: SqlDialect = {
  quote,
  // A cast to binary compares by code point, and unlike a collation it doesn't ignore trailing spaces.
  text: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
  comparable: (column) => column,
  lower: (text) => `cast(lower(convert(${text} using utf8mb4)) as binary)`,
  position: (text, needle) => `instr(${text}, cast(${needle} as binary))`,
  lastCharacters: (text, count) => `cast(right(convert(${text} using utf8mb4), ${count}) as binary)`,
};
