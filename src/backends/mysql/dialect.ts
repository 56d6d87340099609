import type { SqlDialect } from '../backend.js';
import { quote } from './driver.js';

export const dialect: SqlDialect = {
  quote,
  bytes: (hex) => `X'${hex}'`,
  // A cast to binary compares by code point, and unlike a collation it doesn't ignore trailing spaces.
  text: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
  comparable(column, { kind, scale }) {
    // MySQL compares a vector with nothing.
    if (kind === 'vector') return `cast(${column} as binary)`;
    // A FLOAT(8,2) prints 1.10, but holds a little more than that.
    return kind === 'float' && scale !== undefined ? `cast(${column} as decimal(65, ${scale}))` : column;
  },
  lower: (text) => `cast(lower(convert(${text} using utf8mb4)) as binary)`,
  position: (text, needle) => `instr(${text}, cast(${needle} as binary))`,
  lastCharacters: (text, count) => `cast(right(convert(${text} using utf8mb4), ${count}) as binary)`,
};
