// Reads what a script does to views, triggers, routines and indexes.
import { SeedError } from '../../errors/seed-error.js';
import type { ObjectKind, SchemaObject } from '../catalog.js';
import type { Statement } from '../script/statement.js';
import { statementsOfBlock, withoutVersionMarks, type Syntax } from './read.js';
import { tokenize, TokenReader, type Token } from './tokens.js';

export interface ObjectEffect {
  /** An object that is renamed, or moved to another schema, counts as dropped. */
  action: 'create' | 'drop';
  object: SchemaObject;
  /** The statement fails if an object to create is there already, or one to drop is not. */
  isStrict: boolean;
}

const KINDS: ObjectKind[] = ['view', 'trigger', 'function', 'procedure', 'index'];

/** A view's query or a routine's body may be long, and comes after all that is needed here. */
const CREATE_TOKENS = 200;

const KIND_KEYWORDS = /\b(view|trigger|function|procedure|index(\s+concurrently)?)\b/i;

/** What the statement does to such objects, in order. Temporary ones are left out. */
export function objectEffectsOf(statement: Statement, syntax: Syntax): ObjectEffect[] {
  try {
    return readEffects(statement, syntax);
  } catch (error) {
    // The lexer cannot read a block in another language, or strings under a mode that the script has set.
    if (error instanceof SeedError) return [];
    throw error;
  }
}

function readEffects({ sql, head }: Statement, syntax: Syntax): ObjectEffect[] {
  const read = (tokens: Token[]): ObjectEffect[] => readStatement(new TokenReader(tokens, syntax.tables));
  if (head.startsWith('do ')) {
    const effects = statementsOfBlock(tokenize(sql, syntax.script), syntax).flatMap(read);
    return effects.map((effect) => ({ ...effect, isStrict: false }));
  }
  if (!/^(create|drop|alter) /.test(head)) return [];
  const limit = head.startsWith('create ') ? CREATE_TOKENS : Infinity;
  return read(withoutVersionMarks(tokenize(sql, syntax.script, limit)));
}

/** The same DROP statement with IF EXISTS. MySQL's `DROP INDEX … ON` has no such form. */
export function withIfExists(drop: Statement): Statement {
  return { ...drop, sql: drop.sql.replace(KIND_KEYWORDS, '$& if exists') };
}

function readStatement(reader: TokenReader): ObjectEffect[] {
  if (reader.accept('create')) return readCreate(reader);
  if (reader.accept('drop')) return readDrop(reader);
  return reader.accept('alter') ? readAlter(reader) : [];
}

function readKind(reader: TokenReader): ObjectKind | undefined {
  reader.skip('unique', 'fulltext', 'spatial', 'materialized', 'recursive', 'constraint', 'aggregate');
  if (['definer', 'algorithm', 'sql'].includes(reader.peek())) reader.skipTo(...KINDS, 'event');
  const kind = KINDS.find((word) => reader.accept(word));
  if (kind === 'index') reader.accept('concurrently');
  return kind;
}

function readObject(reader: TokenReader, kind: ObjectKind): SchemaObject | undefined {
  // PostgreSQL chooses a name for an index that is given none.
  const name = reader.peek() === 'on' ? undefined : reader.table();
  if (!name) return undefined;
  const hasTable = (kind === 'trigger' || kind === 'index') && reader.skipTo('on');
  if (!hasTable) return { kind, ...name };
  reader.skip('on', 'only');
  const table = reader.table();
  return { kind, name: name.name, schema: name.schema ?? table?.schema, table: table?.name };
}

function readCreate(reader: TokenReader): ObjectEffect[] {
  const replaces = reader.accept('or replace');
  const kind = readKind(reader);
  const mayExist = reader.accept('if not exists');
  const object = kind && readObject(reader, kind);
  if (!object || object.schema === 'pg_temp') return [];
  return [{ action: 'create', object, isStrict: !replaces && !mayExist }];
}

function readDrop(reader: TokenReader): ObjectEffect[] {
  const kind = readKind(reader);
  if (!kind) return [];
  const isStrict = !reader.accept('if exists');
  const objects = reader.items().flatMap((item) => readObject(item, kind) ?? []);
  return objects.map((object) => ({ action: 'drop', object, isStrict }));
}

function readAlter(reader: TokenReader): ObjectEffect[] {
  const kind = readKind(reader);
  reader.accept('if exists');
  const words = reader.rest.map(({ text }) => text.toLowerCase()).join(' ');
  const object = kind && / (rename to|set schema) /.test(words) ? readObject(reader, kind) : undefined;
  return object ? [{ action: 'drop', object, isStrict: false }] : [];
}
