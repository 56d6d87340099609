import type { RowReader } from '../backends/reader.js';
import type { Table } from '../backends/schema.js';

/** A pass over a table reads this many rows in the time that it takes to fetch one by an index and sort it. */
const SCANNED_PER_FETCHED = 3;
/** The table's size is first looked at when this many rows are expected, and again each time that has doubled. */
const FIRST_CHECK = 10_000;

/** Foretells, from the parents so far, how much of a table refers to all the parents that are to be asked about. */
export class ReferrerForecast {
  private parentsAsked = 0;
  private rowsFound = 0;
  private nextCheck = FIRST_CHECK;

  constructor(private readonly table: Table) {}

  /** Counts a query that has just ended. */
  add(parentsAsked: number, rowsFound: number): void {
    this.parentsAsked += parentsAsked;
    this.rowsFound += rowsFound;
  }

  /** Whether one pass over the table would cost less than the queries for the rest of so many parents. */
  async favoursScan(reader: RowReader, parentCount: number): Promise<boolean> {
    if (this.parentsAsked === 0 || this.table.hidesRows) return false;
    const rowsPerParent = this.rowsFound / this.parentsAsked;
    const rowsExpected = Math.ceil(rowsPerParent * (parentCount - this.parentsAsked));
    if (rowsExpected < this.nextCheck) return false;
    this.nextCheck = rowsExpected * 2;
    const limit = rowsExpected * SCANNED_PER_FETCHED;
    return (await reader.count(this.table, limit)) < limit;
  }
}
