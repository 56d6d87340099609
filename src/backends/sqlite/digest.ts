import { createHash } from 'node:crypto';
import { slices } from '../../collections/slices.js';
import type { Column, Table } from '../schema.js';
import { quote, type Connection } from './driver.js';
import { MAX_ARGUMENTS, runWithCallback } from './scan.js';
import type { Stored } from './values.js';

/** Text is gathered up to this length before it is hashed, since each call of the hash has a cost of its own. */
const CHUNK_CHARACTERS = 32 * 1024;

/** Spells a value with its storage class, in such a way that its end can be told. */
function spell(stored: Stored): string {
  if (typeof stored === 'string') return `t${stored.length}:${stored}`;
  if (typeof stored === 'bigint') return `i${stored},`;
  if (typeof stored === 'number') return `r${stored},`;
  return stored === null ? '-' : `b${createHash('sha256').update(stored).digest('hex')}`;
}

/** The SHA-256 of the rows, in the order in which the table holds them. SQLite has no hash function of its own. */
export function digestRows(db: Connection, table: Table, columns: Column[]): string {
  const hash = createHash('sha256');
  const names = columns.map(({ name }) => `t.${quote(name)}`);
  const calls = [...slices(['null', ...names], MAX_ARGUMENTS)].map((slice) => `count(seed_row(${slice.join()}))`);
  let chunk = '';
  runWithCallback(db, `select ${calls.join()} from ${table.sql} t not indexed`, (row) => {
    for (const stored of row) chunk += spell(stored);
    if (chunk.length >= CHUNK_CHARACTERS) {
      hash.update(chunk);
      chunk = '';
    }
    return false;
  });
  return hash.update(chunk).digest('hex');
}
