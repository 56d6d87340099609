/** `CREATE VIEW … AS SELECT` or `CREATE TABLE … AS SELECT`, with no list of columns. It captures the rest of the query. */
const CREATE_AS_QUERY = /^create\b[^(]*?\b(?:view|table)\b[^(]*?\bas\s*\(?\s*(?:select|with)\b([^]*)/i;
const INNERMOST_PARENTHESES = /\([^()]*\)/g;
const PLAIN_COLUMN = /^\s*(distinct\s+)?[\w."`*]+\s*$/i;
const ALIAS = /\bas\s+\S+\s*$/i;

/** Puts an operator in place of all that stands in parentheses, which hides its commas and still marks an expression. */
function withoutParentheses(sql: string): string {
  let before = sql;
  for (;;) {
    const after = before.replace(INNERMOST_PARENTHESES, '+');
    if (after === before) return after;
    before = after;
  }
}

/**
 * Whether the statement makes a view or a table with a column that has no name of its own. The text of such a column's
 * expression becomes its name, spaces and all.
 */
export function hasUnnamedColumns(sql: string): boolean {
  const query = CREATE_AS_QUERY.exec(sql)?.[1];
  if (query === undefined) return false;
  const selectList = withoutParentheses(query).replace(/\bfrom\b[^]*/i, '');
  return selectList.split(',').some((column) => !PLAIN_COLUMN.test(column) && !ALIAS.test(column));
}
