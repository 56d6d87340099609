// Whether a statement may drop, empty or overwrite rows. What is not known to be harmless counts as harmful.
import { withoutVersionMarks, type Syntax } from './read.js';
import { tokenize, unquote, type Token } from './tokens.js';

/** `any` is a statement that may reach every table. Otherwise these are its names, in lower case, tables among them. */
export type Reach = 'any' | string[];

const NOTHING: Reach = [];

/** These never remove or change a row, whatever follows. */
const HARMLESS = new RegExp(
  '^(create (?!or replace table)|drop (index|view|materialized|trigger|function|procedure|policy|rule|event)\\b|' +
    '(copy|comment|grant|revoke|set|reset|show|pragma|analyze|vacuum|reindex|refresh|lock|unlock)\\b|' +
    '(begin(?! not)|start|commit|end|rollback|savepoint|release)\\b|alter (?!table))',
);

/** Statements that harm only the tables that they name, unless they cascade. */
const NAMES_ITS_TABLES = /^(drop table|create or replace table|truncate|delete|update|replace|merge|rename|load)\b/;

const HARMFUL_WORDS = /\b(drop|truncate|delete|update|replace|merge|execute|perform|call|rename)\b/;
const HARMFUL_ALTERATION =
  /\b(drop (?!constraint|index|key|foreign|primary|check|default|not null)|modify|change|rename|truncate|convert|exchange|discard)\b|\balter (column )?\S+ (set data )?type\b/;

/** The functions that dumps call, and keywords that may stand before a parenthesis. */
const HARMLESS_CALL = /^(setval|set_config|pg_get_serial_sequence|coalesce|max|min|count|select|from|in|exists|as)$/;

/** The statement in lower case with single spaces, and with a placeholder for each string and quoted name. */
const outlineOf = (tokens: Token[]): string =>
  tokens.map(({ type, text }) => (type === 'quoted' ? '?' : text.toLowerCase())).join(' ');

const namesIn = (tokens: Token[]): string[] =>
  tokens.map((token) => (token.type === 'quoted' ? unquote(token) : token.text).toLowerCase());

function callsUsersFunction(tokens: Token[]): boolean {
  return tokens.some(
    ({ type, text }, i) => type !== 'symbol' && tokens[i + 1]?.text === '(' && !HARMLESS_CALL.test(text.toLowerCase()),
  );
}

export function reachOfLoss(sql: string, { script }: Syntax): Reach {
  // A plain insert may be megabytes long.
  if (/^insert\b/i.test(sql) && !/\b(replace|update)\b/i.test(sql)) return NOTHING;
  const tokens = withoutVersionMarks(tokenize(sql, script));
  const outline = outlineOf(tokens);
  const cascades = /^(drop|truncate|alter)\b.*(?<!on (delete|update)) cascade$/.test(outline);

  if (outline === '' || HARMLESS.test(outline)) return NOTHING;
  if (NAMES_ITS_TABLES.test(outline)) return cascades ? 'any' : namesIn(tokens);
  if (outline.startsWith('alter table')) return HARMFUL_ALTERATION.test(outline) ? namesIn(tokens) : NOTHING;
  if (/^(insert|with)\b/.test(outline)) {
    return /\b(update|delete|merge|or replace|replace into)\b/.test(outline) ? namesIn(tokens) : NOTHING;
  }
  if (outline.startsWith('select')) return callsUsersFunction(tokens) ? 'any' : NOTHING;
  if (outline.startsWith('do ')) return HARMFUL_WORDS.test(sql.toLowerCase()) ? 'any' : NOTHING;
  // Without CASCADE, the database refuses to drop these while a table needs them.
  if (/^drop (type|domain|sequence|extension)\b/.test(outline) && !cascades) return NOTHING;
  return 'any';
}
