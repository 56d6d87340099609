// What a step's SQL mentions. A mention is no proof of a write, but a change to what is not mentioned is somebody else's.

const READS = /\b(select|from|join)\b/i;
const DELETES = /\b(delete|truncate|replace|merge|drop)\b/i;
const DEFINES = /^\s*create\s/i;
const CALLED = /\bcall\s+(?:[\w"`]+\.)?["`]?(\w+)|\b(\w+)["`]?\s*\(/gi;
/** A string, whose text is the first group, or a number. */
const LITERAL = /'((?:[^']|'')*)'|-?\b\d+(?:\.\d+)?\b/g;

function wordPattern(name: string): RegExp {
  const escaped = name.replace(/[\\^$.*+?()[\]{}|/]/g, String.raw`\$&`);
  return new RegExp(String.raw`(?<![\p{L}\d_])${escaped}(?![\p{L}\d_])`, 'iu');
}

export class StepText {
  private readonly statements: string[];
  private readonly byName = new Map<string, string[]>();
  private readonly pairs = new Map<string, boolean>();
  private literals: Set<string> | undefined;

  constructor(statements: Iterable<string>) {
    this.statements = [...statements];
  }

  get hasReads(): boolean {
    return this.statements.some((sql) => READS.test(sql));
  }

  get mayDelete(): boolean {
    return this.statements.some((sql) => DELETES.test(sql));
  }

  /** The words that may be the names of routines: those after CALL, and those before a parenthesis. */
  calledNames(): string[] {
    const matches = this.statements.flatMap((sql) => [...sql.matchAll(CALLED)]);
    const names = matches.map(([, afterCall, beforeParenthesis]) => afterCall ?? (beforeParenthesis as string));
    return [...new Set(names.flatMap((name) => [name, name.toLowerCase()]))];
  }

  mentions(name: string): boolean {
    return this.statementsWith(name).length > 0;
  }

  /** Whether a statement that reads rows mentions the name. */
  reads(name: string): boolean {
    return this.statementsWith(name).some((sql) => READS.test(sql));
  }

  /** Whether one statement mentions both columns, as a copy from one to the other does. */
  mentionsTogether(column: string, other: string): boolean {
    const pair = JSON.stringify([column, other]);
    let isMentioned = this.pairs.get(pair);
    if (isMentioned === undefined) {
      const withOther = new Set(this.statementsWith(other));
      isMentioned = this.statementsWith(column).some((sql) => withOther.has(sql) && !DEFINES.test(sql));
      this.pairs.set(pair, isMentioned);
    }
    return isMentioned;
  }

  /** Whether the value stands in the SQL itself, so that it came from no row. */
  spellsOut(value: string): boolean {
    if (!this.literals) {
      const matches = this.statements.flatMap((sql) => [...sql.matchAll(LITERAL)]);
      this.literals = new Set(matches.map(([number, text]) => text?.replaceAll("''", "'") ?? number));
    }
    return this.literals.has(value);
  }

  private statementsWith(name: string): string[] {
    let found = this.byName.get(name);
    if (!found) {
      const pattern = wordPattern(name);
      found = this.statements.filter((sql) => pattern.test(sql));
      this.byName.set(name, found);
    }
    return found;
  }
}
