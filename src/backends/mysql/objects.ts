import type { ListedObject, ObjectKind, SchemaObject } from '../catalog.js';
import { firstValue, query, type Connection } from './driver.js';

const routines = (type: string): string =>
  `routine_name, routine_schema, null from information_schema.routines
   where routine_schema = database() and routine_type = '${type}'`;

/** For each kind, the rest of a query for its objects' names, schemas and tables. */
const LISTINGS: Record<ObjectKind, string> = {
  view: `table_name, table_schema, null from information_schema.tables
    where table_schema = database() and table_type = 'VIEW'`,
  trigger: `trigger_name, trigger_schema, event_object_table from information_schema.triggers
    where event_object_schema = database()`,
  function: routines('FUNCTION'),
  procedure: routines('PROCEDURE'),
  index: `index_name, table_schema, table_name from information_schema.statistics
    where table_schema = database() and seq_in_index = 1`,
};

/** The catalog shows all of a kind's objects only to a user who has one of these privileges on the whole database. */
const SHOWN_BY: Record<ObjectKind, RegExp> = {
  view: /\b(ALL|SELECT)\b/,
  trigger: /\b(ALL|TRIGGER)\b/,
  function: /\b(ALL|EXECUTE|(ALTER|CREATE) ROUTINE)\b/,
  procedure: /\b(ALL|EXECUTE|(ALTER|CREATE) ROUTINE)\b/,
  index: /\b(ALL|SELECT)\b/,
};

/** A grant on every table of some databases. It captures the privileges and, unless it is for all, the databases' pattern. */
const DATABASE_GRANT = /^GRANT (.+?) ON (?:\*|[`"](.+?)[`"])\.\* TO /;

type ObjectRow = [kind: ObjectKind, name: string, schema: string, table: string | null];

export async function listObjects(db: Connection, wanted: SchemaObject[]): Promise<ListedObject[]> {
  const kinds = [...new Set(wanted.map(({ kind }) => kind))];
  const sql = kinds.map((kind) => `select '${kind}', ${LISTINGS[kind]}`).join(' union all ');
  const rows = (await query(db, sql)) as ObjectRow[];
  return rows.map(([kind, name, schema, table]) => ({ kind, name, schema, table: table ?? undefined, isOnPath: true }));
}

/** A grant names its databases as LIKE would. */
function matchesPattern(database: string, pattern: string): boolean {
  const source = pattern.replace(/\\?./g, (part) => {
    if (part === '%') return '.*';
    return part === '_' ? '.' : part.slice(-1).replace(/\W/, '\\$&');
  });
  return new RegExp(`^${source}$`).test(database);
}

/** SHOW GRANTS, unlike information_schema, also has what the user's roles give. */
export async function hiddenAmong(db: Connection, objects: SchemaObject[]): Promise<SchemaObject[]> {
  const database = (await firstValue(db, 'select database()')) as string;
  const grants = (await query(db, 'show grants')).flat() as string[];
  const privileges = grants.flatMap((grant) => {
    const [, granted = '', pattern = '%'] = DATABASE_GRANT.exec(grant) ?? [];
    return matchesPattern(database, pattern) ? granted : [];
  });
  return objects.filter(
    ({ kind, schema = database }) => schema !== database || !privileges.some((some) => SHOWN_BY[kind].test(some)),
  );
}
