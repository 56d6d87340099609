// Reads the part of a schema that loading and pruning some tables can reach.
import type { Column, Schema, Table, TableLink, UnreadForeignKey } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { groupBy } from '../collections/group-by.js';

/** Each reading may show a key that leads to one more table. Past this many, one reading of everything costs less. */
const MAX_READINGS = 4;

export interface PartialSchema {
  /** The tables whose columns and keys were read. */
  schema: Schema;
  /** The names that were asked for. One that is not in `schema` is no table with rows of its own. */
  asked: Set<string>;
  /** The tables whose referrers are all in `schema`. */
  tablesWithAllReferrers: Set<string>;
}

/** Which tables refer to which. A table is listed once for each foreign key. */
class LinkGraph {
  private readonly bySource: Map<string, TableLink[]>;
  private readonly byTarget: Map<string, TableLink[]>;

  constructor(links: TableLink[]) {
    this.bySource = groupBy(links, ({ from }) => from);
    this.byTarget = groupBy(links, ({ to }) => to);
  }

  targetsOf(name: string): string[] {
    return this.bySource.get(name)?.map(({ to }) => to) ?? [];
  }

  referrersOf(name: string): string[] {
    return this.byTarget.get(name)?.map(({ from }) => from) ?? [];
  }
}

/** Every foreign key of a table, whether or not its target was read. */
function foreignKeysOf({ foreignKeys, partialForeignKeys = [], unreadForeignKeys = [] }: Table): UnreadForeignKey[] {
  const linked = [...foreignKeys, ...partialForeignKeys].map(({ columns, table }) => ({
    columns,
    tableName: table.name,
  }));
  return [...linked, ...unreadForeignKeys];
}

const isWithin = (columns: Column[], key: Column[]): boolean => columns.every((column) => key.includes(column));

/** The tables that this one's whole primary key refers to, as under multi-table inheritance. */
function parentsOf(table: Table): string[] {
  if (table.primaryKey.length !== 1) return [];
  const toParents = foreignKeysOf(table).filter(({ columns }) => isWithin(columns, table.primaryKey));
  return toParents.map(({ tableName }) => tableName);
}

/** The tables that this one's primary or unique keys refer to, and whose natural keys may so be part of its own. */
function keyTargetsOf(table: Table): string[] {
  const keys = [table.primaryKey, ...table.uniqueKeys.map(({ columns }) => columns)];
  const inKeys = foreignKeysOf(table).filter(({ columns }) => keys.some((key) => isWithin(columns, key)));
  return inKeys.map(({ tableName }) => tableName);
}

/** These tables, and those that any number of steps lead to. No step leads on from a table that has not been read. */
function follow(schema: Schema, start: string[], step: (table: Table) => string[]): string[] {
  const found = new Set(start);
  // A set's iterator also visits what is added on the way.
  for (const name of found) {
    const table = schema.get(name);
    if (table) for (const next of step(table)) found.add(next);
  }
  return [...found];
}

/** The tables that loading `roots` needs, as far as the tables that have been read so far can show. */
function neededTables(
  roots: string[],
  links: LinkGraph,
  schema: Schema,
): { needed: string[]; tablesWithAllReferrers: string[] } {
  // A child's record may give its ancestors' lists, and a child is pruned along with its ancestors.
  const owners = follow(schema, roots, parentsOf);
  // Replacing a list deletes rows of its join table, so whatever refers to those rows must be known too.
  const possibleJoinTables = owners
    .flatMap((name) => links.referrersOf(name))
    .filter((name) => links.targetsOf(name).length > 1);
  const tablesWithAllReferrers = [...new Set([...owners, ...possibleJoinTables])];
  const referrers = tablesWithAllReferrers.flatMap((name) => links.referrersOf(name));
  const withTargets = [...new Set([...tablesWithAllReferrers, ...referrers])];
  const targets = withTargets.flatMap((name) => links.targetsOf(name));
  return { needed: follow(schema, [...withTargets, ...targets], keyTargetsOf), tablesWithAllReferrers };
}

/**
 * Reads the tables named `roots`, and those around them. A chain of plain foreign keys is followed for one step in each
 * direction. Both ends of a reference that only the settings declare must be among the roots.
 * The result is nothing where keys lead so far that the caller had better read the whole schema.
 */
export async function readPartialSchema(session: Session, roots: string[]): Promise<PartialSchema | undefined> {
  const links = new LinkGraph(roots.length > 0 ? await session.catalog.listLinks() : []);
  let schema: Schema = new Map();
  let asked = new Set<string>();
  for (let readings = 0; ; readings++) {
    const { needed, tablesWithAllReferrers } = neededTables(roots, links, schema);
    if (needed.every((name) => asked.has(name))) {
      return { schema, asked, tablesWithAllReferrers: new Set(tablesWithAllReferrers) };
    }
    if (readings === MAX_READINGS) return undefined;
    asked = new Set(needed);
    schema = await session.catalog.readSchema(needed);
  }
}
