import { LEASE_TABLE } from '../backends/mutex.js';
import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { SeedError } from '../errors/seed-error.js';
import { STORES } from './format.js';

const LEDGER_TABLES = STORES.map(({ name }) => name);

/** The table of a cluster's lease counts too, though the lock writes it and not the ledger. */
export function isLedgerTable(name: string): boolean {
  return LEDGER_TABLES.includes(name) || name === LEASE_TABLE.name;
}

/** A table's name in lower case and without its schema, which is how SQL that only mentions it is matched with it. */
export function bareName(table: string): string {
  return table.slice(table.lastIndexOf('.') + 1).toLowerCase();
}

/** Release 0.1.0 takes the lease's table for a model, so its dumps hold that label and its users exclude it. */
export function isLeaseLabel(label: string): boolean {
  return bareName(label) === LEASE_TABLE.name;
}

export function nameClash(name: string): SeedError {
  const others = LEDGER_TABLES.filter((other) => other !== name).join(', ');
  return new SeedError(
    `This database has a table of its own called ${name}. postmigrate keeps its records under that name, and under ` +
      `${others}. Rename the table. Nothing was changed.`,
    { code: 'SEED_LEDGER' },
  );
}

/** Refuses a table that has the name of one of the ledger's, and other columns. */
export function checkLedgerName(name: string, columns: string[]): void {
  const store = STORES.find((candidate) => candidate.name === name);
  if (store && !store.fits(columns)) throw nameClash(name);
  const fitsLease = LEASE_TABLE.columns.every((column) => columns.includes(column));
  if (name === LEASE_TABLE.name && !fitsLease) throw nameClash(name);
}

/** Refuses a database that has no ledger, if one of these tables stands in the way of making one. */
export async function checkRoomForLedger(session: Session, tables: ListedTable[]): Promise<void> {
  for (const { name } of tables.filter((table) => isLedgerTable(table.name))) {
    const table = await session.catalog.findTable(name);
    if (table?.place === 'home') checkLedgerName(name, table.columns);
  }
}

/** A line to add to the error of a migration that has failed to make a table because the ledger has the name. */
export function ledgerNameHint(message: string): string {
  const name = /(\w+)['"`]? already exists/.exec(message)?.[1];
  if (name === undefined || !isLedgerTable(name)) return '';
  return `\npostmigrate keeps its own records in ${name}. Give the table another name.`;
}
