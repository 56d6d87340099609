import type { Column, Table } from './schema.js';

/** A sequence that could not be moved past the ids in use. `grant` is what this user lacks on it. */
export type UnmovedSequence = { name: string } & ({ reason: 'cycles' } | { reason: 'privileges'; grant: string });

/** The counters, sequences and defaults that give rows their keys. */
export interface Sequences {
  /** Values that the column's default would give, none of which is `above` or lower. */
  reserveKeys(table: Table, column: Column, count: number, above?: bigint): Promise<string[]>;
  /** Moves counters up past the ids in use, where the database doesn't, and names those that are out of reach. */
  raiseSequences(tables?: Table[]): Promise<UnmovedSequence[]>;
}

/** Hands out ids ahead of their inserts, for databases whose counter only follows the ids that are inserted. */
export class ReservedIds {
  private readonly lastByTable = new Map<Table, bigint>();

  /** The next ids above all of the floors, and above those that the table has been given already. */
  take(table: Table, count: number, floors: (bigint | string | null | undefined)[]): string[] {
    const numbers = [...floors, this.lastByTable.get(table)].map((floor) => BigInt(floor ?? 0));
    const highest = numbers.reduce((a, b) => (a > b ? a : b), 0n);
    this.lastByTable.set(table, highest + BigInt(count));
    return Array.from({ length: count }, (_, i) => String(highest + BigInt(i + 1)));
  }
}
