// Reads CREATE, DROP, ALTER and RENAME. Each function starts just after its statement's first word.
import type { Effect, TableReference } from './effects.js';
import type { TokenReader } from './tokens.js';

export const UNKNOWN: Effect[] = [{ kind: 'unknown' }];

/** Objects that can be made, changed and dropped with no effect on any table's existence, columns or rows. */
const HARMLESS_OBJECTS = ['index', 'view', 'trigger', 'function', 'procedure', 'policy', 'rule', 'event'];

/** These are harmless only when they are new. Dropping or changing one may change a column. */
const HARMLESS_NEW_OBJECTS = ['type', 'domain', 'sequence'];

/** What follows ADD or RENAME where the subject is not a column. */
const NOT_COLUMNS = 'constraint index key primary unique foreign check fulltext spatial partition exclude'.split(' ');

/** Skips words such as UNIQUE or DEFINER = root, and says whether the statement is about one of these kinds of object. */
function isAbout(reader: TokenReader, objects: string[]): boolean {
  reader.skip('unique', 'fulltext', 'spatial', 'materialized', 'recursive', 'constraint');
  return objects.includes(reader.peek()) || ['definer', 'algorithm', 'sql'].includes(reader.peek());
}

export function readCreate(reader: TokenReader): Effect[] {
  const replaces = reader.accept('or replace');
  reader.skip('global', 'local', 'unlogged');
  const isTemporary = reader.accept('temporary', 'temp');
  if (!reader.accept('table')) return isAbout(reader, [...HARMLESS_OBJECTS, ...HARMLESS_NEW_OBJECTS]) ? [] : UNKNOWN;
  reader.accept('if not exists');
  const table = reader.table();
  if (!table) return UNKNOWN;
  const subject = isTemporary ? { table, isTemporary } : { table };
  const creation: Effect = { kind: 'create', ...subject };
  return replaces ? [{ kind: 'drop', ...subject }, creation] : [creation];
}

export function readDrop(reader: TokenReader): Effect[] {
  const isTemporary = reader.accept('temporary');
  // CASCADE may take along a partition, a child table or a generated column that the statement doesn't name.
  const cascade = reader.rest.at(-1)?.text.toLowerCase() === 'cascade' ? UNKNOWN : [];
  if (!reader.accept('table', 'tables')) return isAbout(reader, HARMLESS_OBJECTS) ? cascade : UNKNOWN;
  reader.accept('if exists');
  const drops = reader.items().flatMap((item): Effect[] => {
    const table = item.table();
    if (!table) return UNKNOWN;
    return [isTemporary ? { kind: 'drop', table, isTemporary } : { kind: 'drop', table }];
  });
  return [...drops, ...cascade];
}

/** MySQL's `RENAME TABLE a TO b, c TO d`. */
export function readRename(reader: TokenReader): Effect[] {
  if (!reader.accept('table', 'tables')) return UNKNOWN;
  reader.accept('if exists');
  return reader.items().flatMap((item): Effect[] => {
    const table = item.table();
    const to = item.accept('to') ? item.table() : undefined;
    return table && to ? [{ kind: 'rename', table, to }] : UNKNOWN;
  });
}

export function readAlter(reader: TokenReader): Effect[] {
  reader.skip('online', 'ignore');
  if (!reader.accept('table')) return isAbout(reader, HARMLESS_OBJECTS) ? [] : UNKNOWN;
  reader.accept('if exists');
  reader.accept('only');
  const table = reader.table();
  if (!table) return UNKNOWN;
  reader.accept('*');
  const actions = reader.items().flatMap((action) => readAction(action, table));
  // Every action names the table as it was called when the statement began, so the table's own rename comes last.
  const renames = actions.filter(({ kind }) => kind === 'rename');
  const others = actions.filter(({ kind }) => kind !== 'rename');
  return [{ kind: 'alter', table }, ...others, ...renames];
}

/** One of the comma-separated actions of an ALTER TABLE. */
function readAction(reader: TokenReader, table: TableReference): Effect[] {
  if (reader.accept('rename')) return readRenameAction(reader, table);
  if (reader.accept('change')) {
    reader.accept('column');
    reader.accept('if exists');
    return readColumnRename(reader, table);
  }
  if (reader.accept('add')) return readAddAction(reader, table);
  if (reader.accept('set schema')) {
    const schema = reader.name();
    return [{ kind: 'rename', table, to: { schema, name: table.name } }];
  }
  // A partition is not a table of its own until it is detached.
  return reader.accept('attach', 'detach', 'convert partition', 'convert table') ? UNKNOWN : [];
}

function readAddAction(reader: TokenReader, table: TableReference): Effect[] {
  if (!reader.accept('column') && NOT_COLUMNS.includes(reader.peek())) return [];
  // This may have found the column there already, so it is no evidence of a new one.
  if (reader.accept('if not exists')) return [];
  const column = reader.name();
  return column === undefined ? [] : [{ kind: 'add-column', table, column }];
}

function readRenameAction(reader: TokenReader, table: TableReference): Effect[] {
  if (reader.accept('column') || reader.peek(1) === 'to') {
    reader.accept('if exists');
    return readColumnRename(reader, table);
  }
  if (reader.peek(2) === 'to') return []; // An index or a constraint.
  reader.accept('to', 'as');
  const to = reader.table();
  if (!to) return UNKNOWN;
  const staysInSchema = reader.naming.renameKeepsSchema && table.schema !== undefined;
  return [{ kind: 'rename', table, to: staysInSchema ? { schema: table.schema, name: to.name } : to }];
}

/** Reads `old TO new`, or MySQL's `old new`. */
function readColumnRename(reader: TokenReader, table: TableReference): Effect[] {
  const column = reader.name();
  reader.accept('to');
  const to = reader.name();
  if (column === undefined || to === undefined) return UNKNOWN;
  return [{ kind: 'rename-column', table, column, to }];
}
