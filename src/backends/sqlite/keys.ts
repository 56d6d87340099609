import type { Column, Table } from '../schema.js';
import { ReservedIds, type Sequences } from '../sequences.js';
import { promised, quote, readCounters } from './driver.js';
import type { StatementCache } from './statement-cache.js';
import { decoder } from './values.js';

export function openSequences(statements: StatementCache): Sequences {
  const reserved = new ReservedIds();

  function reserveKeys(table: Table, column: Column, count: number, above?: bigint): string[] {
    const decode = decoder(column.type);
    if (!column.autoIncrement) {
      // A default that gives null gives an empty key.
      return Array.from({ length: count }, () => decode(statements.scalar(`select ${column.defaultSql}`)) ?? '');
    }
    const highestInUse = decode(statements.scalar(`select max(${quote(column.name)}) from ${table.sql}`));
    const highestEver = readCounters(statements.db).get(table.name);
    return reserved.take(table, count, [highestInUse, highestEver, above]);
  }

  return {
    reserveKeys: (table, column, count, above) => promised(() => reserveKeys(table, column, count, above)),
    // SQLite's counters follow the ids that are inserted.
    raiseSequences: () => Promise.resolve([]),
  };
}
