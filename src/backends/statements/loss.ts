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

/** The words of a trigger or a rule that say when it fires and what it calls, and not what it does. */
const TRIGGER_HEAD =
  /^create or replace\b|\b(before|after|instead of|on|or) (update|delete|truncate)\b|\bexecute (function|procedure)\b/g;
const MAKES_CODE = /^create [^(]*?\b(trigger|rule|function|procedure)\b/;
const MAKES_VIEW = /^create [^(]*?\bview\b/;
const WRITES = /^(insert|update|delete|replace|merge|with|copy|load|truncate)\b/i;

/** Follows a script from statement to statement, since a write may reach any table through a view or a trigger. */
export class ScriptLosses {
  private hasHarmfulCode = false;

  constructor(
    private readonly syntax: Syntax,
    /** The names of the views that exist, in lower case. */
    private readonly views: string[],
  ) {}

  reachOfNext(sql: string): Reach {
    if (WRITES.test(sql)) {
      if (this.hasHarmfulCode) return 'any';
    } else {
      this.noteDefinition(sql);
    }
    const reach = reachOfLoss(sql, this.syntax);
    return reach !== 'any' && this.views.some((name) => reach.includes(name)) ? 'any' : reach;
  }

  private noteDefinition(sql: string): void {
    const tokens = withoutVersionMarks(tokenize(sql, this.syntax.script));
    const outline = outlineOf(tokens);
    const names = namesIn(tokens);
    if (MAKES_VIEW.test(outline)) {
      // The view's name is the last thing before its columns or its query.
      const end = names.findIndex((name, i) => i > names.indexOf('view') && ['as', '(', 'with'].includes(name));
      this.views.push(...names.slice(end - 1, end));
    } else if (MAKES_CODE.test(outline)) {
      this.hasHarmfulCode ||= HARMFUL_WORDS.test(names.join(' ').replace(TRIGGER_HEAD, ''));
    }
  }
}
