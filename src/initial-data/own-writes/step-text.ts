// What a step's SQL mentions. A mention is no proof of a write, but a change to what is not mentioned is somebody else's.
import type { ScriptDialect } from '../../backends/script/statement.js';
import { withoutStrings } from '../../backends/statements/strings.js';
import { REBUILD_TABLE } from '../../knex/internals.js';
import type { EffectLog, SentStatement } from '../../tables/effect-log.js';

/** A statement that may take values out of a table. A plain DELETE takes none. */
const READS = /\b(select|join|returning|merge)\b|^\s*update\b[^]*\bfrom\b|^\s*update\s+\S+(\s+\w+)?\s*,/i;
/** A statement that hands rows to the migration's own code, which may put their values into any later statement. */
const FETCHES = /^\s*(select|with)\b|\breturning\b/i;
const EVERY_COLUMN = /(select|returning|,|\.)\s*\*/i;
const DELETES = /\b(delete|truncate|replace|merge|drop)\b/i;
const HANDLES_ROWS = /^\s*(select|with|insert|update|delete|replace|savepoint|release)\b[^;]*;?\s*$/i;
const ADDS_OR_DELETES = /^\s*(insert|delete)\b[^;]*;?\s*$/i;
/** A statement that may bring rows to a table, if only by giving another table its name. */
const ADDS_ROWS = /\b(insert|replace\s+into|merge|copy|load\s+data|rename\s+(to|table))\b/i;
/** A statement that runs SQL which was put together on the server. A trigger's definition only names its routine. */
const EXECUTES = /^\s*(do\b[^]*\b|begin\b[^]*\b)?execute\s+(?!\s|function\b|procedure\b)/i;
const REMOVES_ROWS = /\b(delete\s+from|truncate|replace\s+into|drop\s+table)\b/i;
const DEFINES = /^\s*create\s/i;
/** knex alters a SQLite table by copying it whole to one of this name, which moves no value to another place. */
const REBUILDS = new RegExp(String.raw`\b${REBUILD_TABLE}`);
const CALLED = /\bcall\s+(?:[\w"`]+\.)?["`]?(\w+)|\b(\w+)["`]?\s*\(/gi;
/** A string, whose text is the first group, or a number. */
const LITERAL = /'((?:[^']|'')*)'|-?(?<![\w$])\d+(?:\.\d+)?\b/g;

function wordPattern(name: string): RegExp {
  const escaped = name.replace(/[\\^$.*+?()[\]{}|/]/g, String.raw`\$&`);
  return new RegExp(String.raw`(?<![\p{L}\d_])${escaped}(?![\p{L}\d_])`, 'iu');
}

/** Answers each question once, since it is asked again for each row. */
function remembered<Answer>(answers: Map<string, Answer>, question: string[], answer: () => Answer): Answer {
  const key = JSON.stringify(question);
  if (!answers.has(key)) answers.set(key, answer());
  return answers.get(key) as Answer;
}

export class StepText {
  private readonly statements: SentStatement[];
  private readonly dialect: ScriptDialect;
  private readonly readsByTable = new Map<string, SentStatement[]>();
  private readonly byName = new Map<string, SentStatement[]>();
  private readonly answers = new Map<string, boolean>();
  private literals: Set<string> | undefined;

  constructor(log: EffectLog) {
    this.statements = [...log.statements.values()];
    this.dialect = log.backend.script;
  }

  /** The tables and views that the statements write, without their schemas. */
  get writtenNames(): string[] {
    return [...new Set(this.statements.flatMap(({ writtenNames }) => writtenNames))];
  }

  get hasReads(): boolean {
    return this.statements.some(({ sql }) => READS.test(sql));
  }

  /** Whether every statement is a query or a write of rows. */
  get hasOnlyWritten(): boolean {
    return this.statements.every(({ sql }) => HANDLES_ROWS.test(sql));
  }

  get mayDelete(): boolean {
    return this.statements.some(({ sql }) => DELETES.test(sql));
  }

  get hasDynamicSql(): boolean {
    return this.statements.some(({ sql }) => EXECUTES.test(sql));
  }

  /** The words that may be the names of routines: those after CALL, and those before a parenthesis. */
  calledNames(): string[] {
    const matches = this.statements.flatMap(({ sql }) => [...sql.matchAll(CALLED)]);
    const names = matches.map(([, afterCall, beforeParenthesis]) => afterCall ?? (beforeParenthesis as string));
    return [...new Set(names.flatMap((name) => [name, name.toLowerCase()]))];
  }

  mentions(name: string): boolean {
    return this.statementsWith(name).length > 0;
  }

  reads(table: string): boolean {
    return this.readsOf(table).length > 0;
  }

  /** Whether one table is read before the last write to another. A write that no statement shows may have come last. */
  mayCopyTable(source: string, target: string): boolean {
    return remembered(this.answers, ['table', source, target], () => {
      const isTarget = (name: string): boolean => name.toLowerCase() === target.toLowerCase();
      const mayWrite = ({ sql, writtenNames }: SentStatement): boolean =>
        writtenNames.length > 0 ? writtenNames.some(isTarget) : !/^\s*select\b/i.test(sql);
      const writes = this.statementsWith(target).filter(mayWrite);
      return this.readsOf(source).some(({ first }) => writes.length === 0 || writes.some(({ last }) => first <= last));
    });
  }

  mayAddRows(table: string): boolean {
    return this.statementsWith(table).some(({ sql }) => ADDS_ROWS.test(sql));
  }

  /** Whether a row may have been deleted and inserted anew, which sets even the columns that no statement names. */
  mayReplaceRows(table: string): boolean {
    return remembered(this.answers, ['replace', table], () => {
      return this.mayAddRows(table) && this.statementsWith(table).some(({ sql }) => REMOVES_ROWS.test(sql));
    });
  }

  /** Whether a row's values may end up under another key. Plain inserts and deletes carry none from one row to another. */
  mayMoveRows(table: string): boolean {
    const isPlain = (sql: string): boolean => ADDS_OR_DELETES.test(sql) && !READS.test(sql) && !/\bupdate\b/i.test(sql);
    return remembered(this.answers, ['rows', table], () => this.statementsWith(table).some(({ sql }) => !isPlain(sql)));
  }

  /** Whether a value may pass from one of a table's columns to another: in one statement, or through the code. */
  mayCopyColumn(table: string, source: string, target: string): boolean {
    return remembered(this.answers, ['column', table, source, target], () => {
      const withSource = new Set(this.statementsWith(source));
      const copies = (statement: SentStatement): boolean => withSource.has(statement) && !DEFINES.test(statement.sql);
      const fetches = (statement: SentStatement): boolean =>
        FETCHES.test(statement.sql) && (withSource.has(statement) || EVERY_COLUMN.test(statement.sql));
      return this.statementsWith(target).some(copies) || this.statementsWith(table).some(fetches);
    });
  }

  /** Whether the value stands in the SQL itself, so that it came from no row. */
  spellsOut(value: string): boolean {
    if (!this.literals) {
      const matches = this.statements.flatMap(({ sql }) => [...sql.matchAll(LITERAL)]);
      this.literals = new Set(matches.map(([number, text]) => text?.replaceAll("''", "'") ?? number));
    }
    return this.literals.has(value);
  }

  private readsOf(table: string): SentStatement[] {
    return remembered(this.readsByTable, [table], () => {
      const reads = this.statementsWith(table).filter(({ sql }) => READS.test(sql) && !REBUILDS.test(sql));
      const pattern = wordPattern(table);
      // Permissions and the like are often named after tables, as in `where resource = 'users'`.
      return reads.filter(({ sql }) => !HANDLES_ROWS.test(sql) || pattern.test(withoutStrings(sql, this.dialect)));
    });
  }

  private statementsWith(name: string): SentStatement[] {
    return remembered(this.byName, [name], () => {
      const pattern = wordPattern(name);
      return this.statements.filter(({ sql }) => pattern.test(sql));
    });
  }
}
