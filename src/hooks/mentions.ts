// Finds the tables that a hook mentions, also inside the bodies of its functions and triggers. A mention is only a
// reason for caution, such as holding the hook back. It is never evidence of what became of a table.
import type { Statement } from '../backends/script/statement.js';

const STRING_LITERAL = /'[^']*'/g;

/** A pattern whose group is the table after one of these keywords, without its schema or its opening quote. */
function tableAfter(keywords: string): RegExp {
  return new RegExp(String.raw`\b(?:${keywords})\s+(?:only\s+)?(?:["\x60]?\w+["\x60]?\.)?["\x60[]?([\w$]+)`, 'gi');
}

const USED = tableAfter(String.raw`into|update|from|join|table|references|copy|truncate|(?:insert|update|delete)\s+on`);
const BUILT_ON = tableAfter('from|join|on|table');
const FILLED = tableAfter('into|copy');

function mentions(statements: Statement[], pattern: RegExp): string[] {
  const matches = statements.flatMap(({ sql }) => [...sql.replace(STRING_LITERAL, '').matchAll(pattern)]);
  return [...new Set(matches.map((match) => (match[1] as string).toLowerCase()))];
}

/** The bare names of the tables that the statements read, write or refer to. */
export const tablesUsed = (statements: Statement[]): string[] => mentions(statements, USED);

/** The bare names of the tables on which the statements' views, indexes and triggers stand. */
export const tablesBuiltOn = (statements: Statement[]): string[] => mentions(statements, BUILT_ON);

/** The bare names of the tables into which the statements insert. */
export const tablesFilled = (statements: Statement[]): string[] => mentions(statements, FILLED);
