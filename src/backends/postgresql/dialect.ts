import type { SqlDialect } from '../backend.js';
import { quote } from './driver.js';

export const dialect: SqlDialect = {
  quote,
  bytes: (hex) => `decode('${hex}', 'hex')`,
  text: (column) => `${column}::text collate "C"`,
  comparable: (column) => column,
  overlaps: '&&',
  // The "C" collation lowers only ASCII.
  lower: (text) => `lower((${text}) collate "default") collate "C"`,
  position: (text, needle) => `strpos(${text}, ${needle})`,
  lastCharacters: (text, count) => `right(${text}, ${count})`,
};
