// Reads unique indexes. SQLite keeps their expressions and conditions only as the text that created them.
import { groupBy } from '../../collections/group-by.js';
import { addUniqueKey, columnsNamed, type Column, type Table } from '../schema.js';
import { Lexer } from '../script/lexer.js';
import { splitAt, unquote, type Token } from '../statements/tokens.js';
import { addUniqueIndex, isPlainKey, type Expression, type KeyPart } from '../unique-index.js';
import { quote, select, type Connection } from './driver.js';
import { script } from './script.js';

/** One part of a unique index's key. An expression has no column name. */
export interface IndexEntry {
  tableName: string;
  indexName: string;
  columnName: string | null;
  collation: string;
  partial: number;
}

/** A token that knows whether a space or a comment came before it, since the lexer gives `<=` as two tokens. */
interface SpacedToken extends Token {
  gap: string;
}

/** After these words comes a name that is no column's. */
const BEFORE_OTHER_NAME = /^(collate|as)$/i;
const QUOTED_NAME = /^["`[]/;

export function readIndexEntries(db: Connection, tableNames: string[]): IndexEntry[] {
  return select<IndexEntry>(
    db,
    `select t.value as tableName, i.name as indexName, c.name as columnName, c.coll as collation, i.partial
     from json_each(?) t, pragma_index_list(t.value) i, pragma_index_xinfo(i.name) c
     where c.key and i."unique" order by i.name, c.seqno`,
    JSON.stringify(tableNames),
  );
}

/** The tokens of the statement that made a table or an index. An index that a constraint made has none. */
function readDefinition(db: Connection, type: 'table' | 'index', name: string): SpacedToken[] {
  const sql = 'select sql from sqlite_master where type = ? and name = ?';
  const [entry] = select<{ sql: string | null }>(db, sql, type, name);
  const lexer = new Lexer(entry?.sql ?? '', '', script.rules);
  const tokens: SpacedToken[] = [];
  let gap = '';
  while (lexer.next()) {
    if (lexer.isCode) tokens.push({ type: lexer.type as Token['type'], text: lexer.token, gap });
    gap = lexer.isCode ? '' : ' ';
  }
  return tokens;
}

const isWord = (token: Token | undefined, word: string): boolean => token?.text.toLowerCase() === word;

const nameIn = (token: Token): string => (token.type === 'quoted' ? unquote(token) : token.text);

/** The items between the first opening parenthesis and its match, and the tokens after those. */
function firstList(tokens: SpacedToken[]): { items: SpacedToken[][]; rest: SpacedToken[] } {
  const start = tokens.findIndex(({ text }) => text === '(') + 1;
  let end = start;
  for (let depth = 1; depth > 0 && end < tokens.length; end++) {
    if (isWord(tokens[end], '(')) depth++;
    if (isWord(tokens[end], ')')) depth--;
  }
  return { items: splitAt(tokens.slice(start, end - 1), ',') as SpacedToken[][], rest: tokens.slice(end) };
}

/** Drops the table's name from `table.column`, since queries know the table by an alias. A number keeps its point. */
function withoutQualifiers(tokens: SpacedToken[]): SpacedToken[] {
  const isName = (token?: Token): boolean => token !== undefined && token.type !== 'symbol' && !/^\d/.test(token.text);
  const qualifies = (i: number): boolean => isName(tokens[i]) && isWord(tokens[i + 1], '.') && isName(tokens[i + 2]);
  return tokens.flatMap((token, i) => {
    if (qualifies(i) || qualifies(i - 1)) return [];
    return qualifies(i - 2) ? { ...token, gap: ' ' } : token;
  });
}

function expressionFrom(table: Table, qualifiedTokens: SpacedToken[]): Expression {
  const tokens = withoutQualifiers(qualifiedTokens);
  const columns: Column[] = [];
  let sql = '';
  for (const [i, token] of tokens.entries()) {
    const isName = token.type === 'word' || QUOTED_NAME.test(token.text);
    const isValue = isName && !isWord(tokens[i + 1], '(') && !BEFORE_OTHER_NAME.test(tokens[i - 1]?.text ?? '');
    const named = isValue ? columnsNamed(table, [nameIn(token)]) : undefined;
    if (named) columns.push(...named);
    // In a schema, SQLite takes a "name" that is no column's for a string. In our queries it would not.
    const isString = isValue && !named && token.text.startsWith('"');
    sql += token.gap + (isString ? `'${unquote(token).replaceAll("'", "''")}'` : token.text);
  }
  return { sql: sql.trim(), columns };
}

function generationOf(db: Connection, table: Table, column: Column): Expression | undefined {
  const { items } = firstList(readDefinition(db, 'table', table.name));
  const definition = items[table.columns.indexOf(column)] ?? [];
  const start = definition.findIndex((token, i) => isWord(token, 'as') && isWord(definition[i + 1], '('));
  const [tokens] = firstList(definition.slice(start)).items;
  return start === -1 || !tokens ? undefined : expressionFrom(table, tokens);
}

function partFrom(table: Table, entry: IndexEntry, tokens: SpacedToken[] = []): KeyPart {
  const collation = quote(entry.collation);
  const columns = columnsNamed(table, [entry.columnName]);
  if (columns) return { sql: quote(entry.columnName as string), columns, isColumn: true, collation };
  const hasOrder = isWord(tokens.at(-1), 'asc') || isWord(tokens.at(-1), 'desc');
  return { ...expressionFrom(table, hasOrder ? tokens.slice(0, -1) : tokens), isColumn: false, collation };
}

function addIndex(db: Connection, table: Table, name: string, entries: IndexEntry[]): void {
  const isPartial = entries.some(({ partial }) => partial);
  const columnNames = entries.map(({ columnName }) => columnName);
  const columns = isPartial ? undefined : columnsNamed(table, columnNames);
  if (columns) addUniqueKey(table, { name, columns });
  if (isPlainKey(columns)) return;

  const { items, rest } = firstList(readDefinition(db, 'index', name));
  const parts = entries.map((entry, i) => partFrom(table, entry, items[i]));
  const where = isPartial ? expressionFrom(table, rest.slice(1)) : undefined;
  addUniqueIndex(table, { name, parts, where }, (column) => generationOf(db, table, column));
}

/** Gives the tables their unique keys and their other unique indexes. */
export function addIndexes(db: Connection, tables: Table[], entries: IndexEntry[]): void {
  const entriesByTable = groupBy(entries, ({ tableName }) => tableName);
  for (const table of tables) {
    const indexes = groupBy(entriesByTable.get(table.name) ?? [], ({ indexName }) => indexName);
    for (const [name, parts] of indexes) addIndex(db, table, name, parts);
  }
}
