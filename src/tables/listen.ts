import type { KnexClient, QueryListener } from '../knex/internals.js';
import type { EffectLog } from './effect-log.js';

/** Runs `work`, and passes on each statement that knex sends meanwhile. */
export async function whileListening<Result>(
  client: KnexClient,
  { effects, onQuery }: { effects: EffectLog; onQuery?: QueryListener },
  work: () => Result,
): Promise<Awaited<Result>> {
  const stopListening = client.onQuery((query) => {
    effects.add(query.sql);
    onQuery?.(query);
  });
  const stopListeningForErrors = client.onQueryError(({ sql }) => effects.retract(sql));
  try {
    return await work();
  } finally {
    stopListening();
    stopListeningForErrors();
  }
}
