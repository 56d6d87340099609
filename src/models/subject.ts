import type { SqlDialect } from '../backends/backend.js';
import type { Bind } from '../backends/reader.js';
import type { Column } from '../backends/schema.js';
import type { TimeZone } from '../values/temporal.js';

/** The column that a lookup tests, with what it takes to write the test. */
export interface Subject {
  /** The column, as SQL. */
  sql: string;
  column: Column;
  dialect: SqlDialect;
  timeZone: TimeZone;
  bind: Bind;
}
