import type { Batch, Column, Row } from '../schema.js';
import { sizeOf } from '../../values/size.js';
import { slices } from '../../collections/slices.js';
import { query, quote, send, type Connection } from './driver.js';
import { sendAhead, tooLarge } from './large-values.js';
import { keyMatcher } from './match.js';
import { BAD_VALUE } from './refusal.js';
import { literalWriter } from './values.js';

/** A connection, and what must be known of it to write statements for it. */
export interface RowWriter {
  db: Connection;
  string: (text: string) => string;
  packetBytes: number;
}

const STATEMENT_CHARACTERS = 512 * 1024;
const ROWS_PER_UPDATE = 100;
/** The most bytes that one character of a statement takes. */
const CHARACTER_BYTES = 3;

async function write({ db, packetBytes }: RowWriter, sql: string): Promise<void> {
  // The server would answer this by closing the connection.
  if (sql.length * CHARACTER_BYTES > packetBytes && Buffer.byteLength(sql) >= packetBytes) {
    throw tooLarge('the row', packetBytes);
  }
  if ((await send(db, sql)).warningStatus === 0) return;
  const warnings = await query(db, 'show warnings');
  const [, code, message] = warnings.find(([, errno]) => BAD_VALUE.includes(Number(errno))) ?? [];
  if (message) throw Object.assign(new Error(message), { errno: Number(code) });
}

export async function insertRows(writer: RowWriter, { table, columns, rows, onSent }: Batch): Promise<void> {
  const { db, string, packetBytes } = writer;
  const writers = columns.map(({ type }) => literalWriter(type, string));
  const opening = `insert into ${table.sql} (${columns.map(({ name }) => quote(name)).join(', ')}) values `;
  const mostCharacters = packetBytes / CHARACTER_BYTES - opening.length;
  let tuples = '';
  for (const row of rows) {
    let tuple = '(';
    for (const [i, literal] of writers.entries()) tuple += i > 0 ? `,${literal(row[i])}` : literal(row[i]);
    tuple += ')';
    if (tuples && tuples.length + tuple.length > Math.min(STATEMENT_CHARACTERS, mostCharacters)) {
      await write(writer, opening + tuples);
      tuples = '';
    }
    if (tuple.length > mostCharacters) {
      const literals = writers.map((literal, i) => literal(row[i]));
      const values = await sendAhead(db, { columns, row, literals }, packetBytes);
      await write(writer, `${opening}(${values.join()})`);
    } else tuples += tuples ? `,${tuple}` : tuple;
  }
  onSent?.();
  if (tuples) await write(writer, opening + tuples);
}

/** Each row holds the values of `by`, then those of `columns`. */
export async function updateRows(writer: RowWriter, { table, columns, rows }: Batch, by: Column[]): Promise<void> {
  const { db, string, packetBytes } = writer;
  const matcher = keyMatcher(by, string);
  const writers = columns.map(({ type }) => literalWriter(type, string));
  const literalsOf = (row: Row): string[] => writers.map((literal, i) => literal(row[by.length + i]));

  const valuesForOne = async (row: Row): Promise<string[]> => {
    const literals = literalsOf(row);
    const characters = literals.reduce((sum, literal) => sum + literal.length, 0);
    if (characters * CHARACTER_BYTES < packetBytes) return literals;
    return sendAhead(db, { columns, row: row.slice(by.length), literals }, packetBytes);
  };
  const valuesForMany = (some: Row[]): string[] => {
    const cases = some.map((row) => ({ test: matcher.one(row), literals: literalsOf(row) }));
    return columns.map(
      (_, i) => `case ${cases.map(({ test, literals }) => `when ${test} then ${literals[i]}`).join(' ')} end`,
    );
  };

  const isLarge = rows.some((row) => sizeOf(row) > STATEMENT_CHARACTERS / ROWS_PER_UPDATE);
  // Each assignment sees those before it, so a key that is also assigned must not choose among values.
  const assignsKey = columns.some((column) => by.includes(column));
  for (const slice of slices(rows, isLarge || assignsKey ? 1 : ROWS_PER_UPDATE)) {
    const [first, second] = slice;
    const values = first && !second ? await valuesForOne(first) : valuesForMany(slice);
    const sets = columns.map(({ name }, i) => `t.${quote(name)} = ${values[i]}`);
    await write(writer, `update ${table.sql} t set ${sets.join()} where ${matcher.any(slice)}`);
  }
}
