import { emptyTable, type Schema } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import { forgetTables, hookStore, renameTable, rowStore, tableStore, type EntryOf } from '../ledger/ledger.js';
import { Models } from '../models/models.js';
import { isOwnTable } from '../ledger/names.js';
import { followSchema } from './row-memory.js';
import { local, TableStatements } from './table-statements.js';

export async function userTables(session: Session, config: ProjectConfig): Promise<string[]> {
  return (await session.catalog.listTables()).map(({ name }) => name).filter((name) => !isOwnTable(name, config));
}

/** Models with labels and owners but no columns, which takes far less than reading the schema. */
export async function modelsByName(
  session: Session,
  config: ProjectConfig,
  made: EntryOf<typeof tableStore>[],
): Promise<Models> {
  const schema = new Map(
    (await session.catalog.listTables()).map(({ name }) => name).map((name) => [name, emptyTable(name, name)]),
  );
  return new Models(schema, config, new Map(made.map((entry) => [entry.table_name, entry.app])));
}

/** A migration, or a hook with its place in the order in which hooks first ran. */
interface Maker {
  /** The app to credit with a new table, or nothing. */
  owner: (table: string) => string;
  migration?: string;
  position?: number;
}

/** Keeps the ledger in step with the tables that one step makes, drops, renames and alters. */
export class TableWatch {
  readonly statements = new TableStatements();
  private before: string[] = [];
  private ids = new Map<string, string>();
  /** The schema as it was, if the ledger has rows that a change to it could bear on. */
  private schema: Schema | undefined;

  constructor(private readonly config: ProjectConfig) {}

  /** The tables that were there before, and that the step has altered, renamed or dropped. */
  get touched(): string[] {
    return this.before.map(local).filter((name) => this.statements.touched.has(name));
  }

  async start(session: Session, { mayAlter = true } = {}): Promise<void> {
    [this.before, this.ids] = [await userTables(session, this.config), await tableIds(session)];
    if (mayAlter && !(await rowStore.isEmpty(session))) this.schema = await session.catalog.readSchema();
  }

  /** What each table that was there before is called now, unless it is gone. */
  private async successors(session: Session, after: string[]): Promise<Map<string, string>> {
    const { renamed, remade, created } = this.statements;
    const [has, byName] = [new Set(after), new Map(after.map((name) => [local(name), name]))];
    const moved = new Map([...renamed].map(([to, first]) => [first, byName.get(to)]));
    const successors = new Map<string, string>();
    const byId = new Map([...(await tableIds(session))].map(([name, id]) => [id, name]));
    for (const name of this.before) {
      const same = byId.get(this.ids.get(name) ?? '');
      if (same && same !== name && local(same) === local(name)) {
        successors.set(name, same);
        continue;
      }
      const [elsewhere, isThere] = [moved.get(local(name)), has.has(name) && !remade.has(local(name))];
      // A table that was put aside and then copied into a new one of its name lives on in the copy.
      const isReplaced = async (): Promise<boolean> => {
        const table = created.has(local(name)) ? (await session.catalog.readSchema()).get(name) : undefined;
        return table !== undefined && (await session.reader.isEmpty(table));
      };
      if (elsewhere && !this.before.includes(elsewhere) && (!isThere || (await isReplaced()))) {
        successors.set(name, elsewhere);
      } else if (isThere) successors.set(name, name);
    }
    return successors;
  }

  async finish(session: Session, { owner, migration, position = 0 }: Maker): Promise<void> {
    const after = await userTables(session, this.config);
    const successors = await this.successors(session, after);
    const kept = new Set(successors.values());
    const made = after.filter((name) => !kept.has(name));
    const isRemadeByHook = migration === undefined && made.some((name) => this.before.includes(name));
    const earlier = isRemadeByHook ? await tableStore.all(session) : [];
    // Only hooks that came after this one run again, or two that make each other's tables anew would never stop.
    const spared = (isRemadeByHook ? await hookStore.all(session) : []).filter(
      (entry) => made.includes(entry.table_name) && entry.position < position,
    );
    await forgetTables(
      session,
      this.before.filter((name) => !successors.has(name)),
    );
    for (const [from, to] of successors) {
      if (from !== to) await renameTable(session, from, to, { isArchive: made.includes(from) });
    }
    await tableStore.put(
      session,
      made.map((name) => ({
        table_name: name,
        app: owner(name),
        migration: migration ?? '',
        ...earlier.find((entry) => entry.table_name === name),
        announced: 0,
      })),
    );
    await hookStore.put(session, spared);
    if (!this.schema) return;
    await followSchema(session, this.config, {
      before: this.schema,
      after: await session.catalog.readSchema(),
      successor: (name) => successors.get(name),
      statements: this.statements,
    });
  }
}

async function tableIds(session: Session): Promise<Map<string, string>> {
  const tables = await session.catalog.listTables();
  return new Map(tables.flatMap(({ name, id }) => (id ? [[name, id]] : [])));
}
