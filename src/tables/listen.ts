import type { Knex } from 'knex';
import type { EffectLog } from './effect-log.js';

export interface Query {
  sql: string;
  bindings?: readonly unknown[];
}

export type QueryListener = (query: Query) => void;

/** Runs `work`, and passes on each statement that knex sends meanwhile. */
export async function whileListening<Result>(
  client: Knex.Client,
  { effects, onQuery }: { effects: EffectLog; onQuery?: QueryListener },
  work: () => Result,
): Promise<Awaited<Result>> {
  const onSent = (query: Query): void => {
    effects.add(query.sql);
    onQuery?.(query);
  };
  const onFailed = (_error: unknown, query: Query): void => {
    effects.retract(query.sql);
  };
  client.on('query', onSent);
  client.on('query-error', onFailed);
  try {
    return await work();
  } finally {
    client.off('query', onSent);
    client.off('query-error', onFailed);
  }
}
