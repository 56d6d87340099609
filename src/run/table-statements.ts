const NAME = String.raw`(?:(?:"[^"]+"|\x60[^\x60]+\x60|[\w$]+)\.)?("[^"]+"|\x60[^\x60]+\x60|[\w$]+)`;
const TABLE = String.raw`table\s+(?:if\s+(?:not\s+)?exists\s+)?(?:only\s+)?`;
const CHANGE = new RegExp(String.raw`\b(drop|create(?:\s+unlogged)?|rename|alter)\s+${TABLE}(?=${NAME}([^;]*))`, 'gi');
const NEW_NAME = new RegExp(
  String.raw`(?:^|,)\s*(?:rename\s+(?:to|as)|rename\s+(?:column\s+)?${NAME}\s+to|change\s+(?:column\s+)?${NAME}|rename)\s+${NAME}`,
  'gi',
);
/** A routine's body is not run when it is made. */
const ROUTINE = /^\s*create\s+(or\s+replace\s+)?(definer\s*=\s*\S+\s+)?(function|procedure|trigger|event)\b/i;

const plain = (name = ''): string => name.replace(/^["`]|["`]$/g, '').toLowerCase();

/** A table's name as statements are matched with it: in lower case, and without its schema. */
export const local = (table: string): string => table.slice(table.lastIndexOf('.') + 1).toLowerCase();

/** What one step's statements do to tables. Only they show a rename, or a table that was dropped and made anew. */
export class TableStatements {
  readonly created = new Set<string>();
  readonly remade = new Set<string>();
  /** Tables that were altered, dropped or renamed, by the names that they had then. */
  readonly touched = new Set<string>();
  /** Each table's present name, to its first. */
  readonly renamed = new Map<string, string>();
  /** Renamed columns, in order. `table` is its first name. */
  readonly columns: { table: string; from: string; to: string }[] = [];
  private readonly dropped = new Set<string>();

  private rename(from: string, to: string): void {
    this.touched.add(from);
    const first = this.renamed.get(from) ?? from;
    this.renamed.delete(from);
    this.renamed.set(to, first);
  }

  private alter(table: string, changes: string): void {
    this.touched.add(table);
    const first = this.renamed.get(table) ?? table;
    for (const [, renamed, changed, to] of changes.matchAll(NEW_NAME)) {
      if (renamed ?? changed) this.columns.push({ table: first, from: plain(renamed ?? changed), to: plain(to) });
      else if (!/^(index|key|constraint)$/i.test(to ?? '')) this.rename(table, plain(to));
    }
  }

  readonly hear = ({ sql }: { sql: string }): void => {
    if (!/^\s*(drop|create|alter|rename|do\b|--|\/\*)/i.test(sql) || ROUTINE.test(sql)) return;
    // A block may skip what it holds. Its renames are borne out by the schema, or not, but a drop cannot be.
    const isCertain = !/^\s*do\b/i.test(sql);
    for (const [, verb = '', first, rest = ''] of sql.matchAll(CHANGE)) {
      const [table, list] = [plain(first), `${first}${rest}`];
      if (/alter/i.test(verb)) this.alter(table, rest);
      else if (/rename/i.test(verb)) {
        for (const [, from, to] of list.matchAll(new RegExp(String.raw`${NAME}\s+to\s+${NAME}`, 'gi'))) {
          this.rename(plain(from), plain(to));
        }
      } else if (/create/i.test(verb)) {
        this.created.add(table);
        if (this.dropped.has(table)) this.remade.add(table);
      } else {
        for (const [, name] of isCertain ? list.matchAll(new RegExp(NAME, 'g')) : []) {
          this.dropped.add(plain(name));
          this.touched.add(plain(name));
        }
      }
    }
  };
}
