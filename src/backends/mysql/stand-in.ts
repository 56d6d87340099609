// Serves knex's client `mysql` through mysql2.
import type { StandIn } from '../../knex/internals.js';
import type { Connection } from './driver.js';

/** Migrations that were written for the mysql package expect a decimal as a number, and JSON as text. */
function adapt({ config }: Connection): void {
  config.decimalNumbers = !(config.supportBigNumbers && config.bigNumberStrings);
  config.jsonStrings = true;
}

export const mysqlStandIn: StandIn = { base: 'mysql2', adapt };
