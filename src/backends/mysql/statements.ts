// Writes INSERT and UPDATE statements, each small enough for one packet.
import type { ResultSetHeader } from 'mysql2';
import { slices } from '../../collections/slices.js';
import { sizeOf } from '../../values/size.js';
import type { Batch, Column, Row } from '../schema.js';
import { countsUnchangedRows, query, quote, send, type Connection } from './driver.js';
import { sendAhead, tooLarge } from './large-values.js';
import { keyMatcher } from './match.js';
import { BAD_VALUE } from './refusal.js';
import type { StringWriter } from './session-state.js';
import { literalWriter } from './values.js';

/** A connection, and what must be known of it to write statements for it. */
export interface Destination {
  db: Connection;
  writeString: StringWriter;
  packetBytes: number;
}

/** A statement is sent once it is about this long, even where a packet could hold more. */
const STATEMENT_CHARACTERS = 512 * 1024;
const ROWS_PER_UPDATE = 100;
/** The most bytes that one character of a statement takes. */
const CHARACTER_BYTES = 3;

/** Runs a statement, and throws if the server only warns that it has changed a value. */
async function runStrictly({ db, packetBytes }: Destination, sql: string): Promise<ResultSetHeader> {
  // The server would answer a statement that is too long by closing the connection.
  if (sql.length * CHARACTER_BYTES > packetBytes && Buffer.byteLength(sql) >= packetBytes) {
    throw tooLarge('the row', packetBytes);
  }
  const result = await send(db, sql);
  if (result.warningStatus === 0) return result;
  for (const [, code, message] of await query(db, 'show warnings')) {
    const errno = Number(code);
    if (message && BAD_VALUE.includes(errno)) throw Object.assign(new Error(message), { errno });
  }
  return result;
}

export async function insertRows(destination: Destination, { table, columns, rows, onSent }: Batch): Promise<void> {
  const { db, writeString, packetBytes } = destination;
  const writers = columns.map(({ type }) => literalWriter(type, writeString));
  const opening = `insert into ${table.sql} (${columns.map(({ name }) => quote(name)).join(', ')}) values `;
  const packetCharacters = packetBytes / CHARACTER_BYTES - opening.length;
  const statementCharacters = Math.min(STATEMENT_CHARACTERS, packetCharacters);
  let tuples = '';
  for (const row of rows) {
    let tuple = '(';
    for (const [i, write] of writers.entries()) tuple += i > 0 ? `,${write(row[i])}` : write(row[i]);
    tuple += ')';
    if (tuples && tuples.length + tuple.length > statementCharacters) {
      await runStrictly(destination, opening + tuples);
      tuples = '';
    }
    if (tuple.length > packetCharacters) {
      const literals = writers.map((write, i) => write(row[i]));
      const values = await sendAhead(db, { columns, row, literals }, packetBytes);
      await runStrictly(destination, `${opening}(${values.join()})`);
    } else {
      tuples += tuples ? `,${tuple}` : tuple;
    }
  }
  onSent?.();
  if (tuples) await runStrictly(destination, opening + tuples);
}

/** Each row holds the values of `by`, then those of `columns`. The result is the number of rows that were matched. */
export async function updateRows(
  destination: Destination,
  { table, columns, rows }: Batch,
  by: Column[],
): Promise<number> {
  const { db, writeString, packetBytes } = destination;
  const matcher = keyMatcher(by, writeString);
  const writers = columns.map(({ type }) => literalWriter(type, writeString));
  const literalsOf = (row: Row): string[] => writers.map((write, i) => write(row[by.length + i]));

  const valuesForOneRow = async (row: Row): Promise<string[]> => {
    const literals = literalsOf(row);
    const characters = literals.reduce((sum, literal) => sum + literal.length, 0);
    if (characters * CHARACTER_BYTES < packetBytes) return literals;
    return sendAhead(db, { columns, row: row.slice(by.length), literals }, packetBytes);
  };
  const valuesForManyRows = (slice: Row[]): string[] => {
    const cases = slice.map((row) => ({ condition: matcher.exactly(row), literals: literalsOf(row) }));
    return columns.map((_, i) => {
      const branches = cases.map(({ condition, literals }) => `when ${condition} then ${literals[i]}`);
      return `case ${branches.join(' ')} end`;
    });
  };

  const hasLargeRow = rows.some((row) => sizeOf(row) > STATEMENT_CHARACTERS / ROWS_PER_UPDATE);
  // Each assignment sees those before it, so a key that is also assigned must not choose among values.
  const assignsKey = columns.some((column) => by.includes(column));
  let matched = 0;
  for (const slice of slices(rows, hasLargeRow || assignsKey ? 1 : ROWS_PER_UPDATE)) {
    const [first, second] = slice;
    const values = first && !second ? await valuesForOneRow(first) : valuesForManyRows(slice);
    const assignments = columns.map(({ name }, i) => `t.${quote(name)} = ${values[i]}`);
    const sql = `update ${table.sql} t set ${assignments.join()} where ${matcher.anyOf(slice)}`;
    const { affectedRows } = await runStrictly(destination, sql);
    matched += countsUnchangedRows(db) ? affectedRows : slice.length;
  }
  return matched;
}
