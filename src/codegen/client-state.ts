import type { Column, Row, Schema, Table } from '../backends/schema.js';
import type { KnexClient } from '../knex/internals.js';

/** A statement that changes no rows. */
const READ_ONLY = /^\s*(select|savepoint|release)\b/i;
/** A statement that may have changed the schema. */
const CHANGES_SCHEMA = /\b(create|alter|drop|rename|rollback)\b/i;

/** The searches of a table by one set of columns that is not a key. */
export interface Search {
  by: Column[];
  count: number;
  /** The whole table by those columns, once there have been many searches. */
  index?: Map<string, Row[]>;
}

/** What `getOrCreate` remembers between calls on one knex instance or transaction. */
export interface ClientState {
  schema?: { tables: Schema; readAt: number };
  /** The warnings that have been given. */
  warnings: Set<string>;
  /** By a row's identity, how many such rows have been returned. Only a table with no key can have more than one. */
  returnedRows: Map<string, number>;
  searches: Map<Table, Map<string, Search>>;
  /** Settles when the latest call has ended. Calls take turns, since they may share one connection. */
  lastCall: Promise<unknown>;
}

const states = new WeakMap<KnexClient, ClientState>();

/** The client's state, which forgets whatever the caller's own statements may have made untrue. */
export function stateOf(client: KnexClient): ClientState {
  const known = states.get(client);
  if (known) return known;
  const state: ClientState = {
    warnings: new Set(),
    returnedRows: new Map(),
    searches: new Map(),
    lastCall: Promise.resolve(),
  };
  // The statements of `getOrCreate` don't pass through knex, so any that arrives here is the caller's.
  client.onQuery(({ sql }) => {
    if (!READ_ONLY.test(sql)) state.searches.clear();
    if (CHANGES_SCHEMA.test(sql)) state.schema = undefined;
  });
  states.set(client, state);
  return state;
}
