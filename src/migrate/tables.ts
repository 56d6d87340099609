import { emptyTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import { forgetTables, renameColumn, renameTable, tableStore, type EntryOf } from '../ledger/ledger.js';
import { isOwnTable, Models } from '../models/models.js';

const NAME = String.raw`(?:(?:"[^"]+"|\x60[^\x60]+\x60|[\w$]+)\.)?("[^"]+"|\x60[^\x60]+\x60|[\w$]+)`;
const CHANGE = new RegExp(
  String.raw`\b(?:drop\s+table\s+(?:if\s+exists\s+)?([^;]+)|create\s+(?:unlogged\s+)?table\s+(?:if\s+not\s+exists\s+)?${NAME}` +
    String.raw`|(?:alter|rename)\s+table\s+(?:if\s+exists\s+)?${NAME}\s+(?:rename\s+)?to\s+${NAME})`,
  'gi',
);

const ALTER = new RegExp(String.raw`\balter\s+table\s+(?:if\s+exists\s+)?${NAME}([^;]*)`, 'gi');
const NEW_NAME = new RegExp(
  String.raw`(?:^|,)\s*(?:rename\s+(?:column\s+)?${NAME}\s+to|change\s+(?:column\s+)?${NAME})\s+${NAME}`,
  'gi',
);

const unquoted = (name = ''): string => name.replace(/^["`]|["`]$/g, '');
const plain = (name?: string): string => unquoted(name).toLowerCase();
const local = (table: string): string => table.slice(table.lastIndexOf('.') + 1).toLowerCase();

export async function userTables(session: Session, config: ProjectConfig): Promise<string[]> {
  return (await session.tableNames()).filter((name) => !isOwnTable(name, config));
}

/** Models with labels and owners but no columns, which takes far less than reading the schema. */
export async function modelsByName(
  session: Session,
  config: ProjectConfig,
  made: EntryOf<typeof tableStore>[],
): Promise<Models> {
  const schema = new Map((await session.tableNames()).map((name) => [name, emptyTable(name, name)]));
  return new Models(schema, config, made);
}

/**
 * Keeps the ledger in step with the tables that one step makes, drops and renames. The lists before and after show
 * most of that. Only the statements show a rename, or a table that was dropped and made anew.
 */
export class TableWatch {
  private before: string[] = [];
  private readonly dropped = new Set<string>();
  private readonly remade = new Set<string>();
  /** Each table's present name, to its first. */
  private readonly renamed = new Map<string, string>();

  private readonly columns: { table: string; from: string; to: string }[] = [];

  constructor(private readonly config: ProjectConfig) {}

  async start(session: Session): Promise<void> {
    this.before = await userTables(session, this.config);
  }

  readonly onQuery = ({ sql }: { sql: string }): void => {
    if (!/^\s*(drop|create|alter|rename|--|\/\*)/i.test(sql)) return;
    for (const [, drops, created, from, to] of sql.matchAll(CHANGE)) {
      for (const [, name] of drops?.matchAll(new RegExp(NAME, 'g')) ?? []) this.dropped.add(plain(name));
      if (created && this.dropped.has(plain(created))) this.remade.add(plain(created));
      if (to) this.renamed.set(plain(to), this.renamed.get(plain(from)) ?? plain(from));
    }
    for (const [, table, changes = ''] of sql.matchAll(ALTER)) {
      for (const [, renamed, changed, to] of changes.matchAll(NEW_NAME)) {
        this.columns.push({
          table: this.renamed.get(plain(table)) ?? plain(table),
          from: plain(renamed ?? changed),
          to: unquoted(to),
        });
      }
    }
  };

  /** `maker` gives the app to credit with a new table, or nothing. */
  async finish(session: Session, maker: (table: string) => string, migration = ''): Promise<void> {
    const after = await userTables(session, this.config);
    const [had, has] = [new Set(this.before), new Set(after)];
    const gone = new Set(this.before.filter((name) => !has.has(name) || this.remade.has(local(name))));
    for (const { table, from, to } of this.columns) {
      for (const name of this.before.filter((other) => local(other) === table)) {
        await renameColumn(session, name, from, to);
      }
    }
    const made: string[] = [];
    for (const name of after.filter((other) => !had.has(other) || gone.has(other))) {
      const former = [...gone].find((other) => !has.has(other) && local(other) === this.renamed.get(local(name)));
      if (former) await renameTable(session, former, name);
      else made.push(name);
    }
    await forgetTables(session, [...gone]);
    await tableStore.put(
      session,
      made.map((name) => ({ table_name: name, app: maker(name), migration, announced: 0 })),
    );
  }
}
