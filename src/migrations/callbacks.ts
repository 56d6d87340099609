// The knexfile's beforeAll, beforeEach, afterEach and afterAll.
import type { Knex } from 'knex';
import { consecutive } from '../collections/consecutive.js';
import { messageOf } from '../errors/seed-error.js';
import type { LoadedStep } from './series.js';

type CallbackName = 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll';
type Callbacks = Partial<Record<CallbackName, (knex: Knex, migrations: unknown[]) => unknown>>;

/**
 * The same steps, whose code calls the callbacks too. A batch is the steps of one direction. It has no transaction of
 * its own, so `beforeAll` commits with its first migration, and `afterAll` with its last.
 */
export function withCallbacks(steps: LoadedStep[], settings: Knex.MigratorConfig | undefined): LoadedStep[] {
  const callbacks = (settings ?? {}) as Callbacks;

  async function call(name: CallbackName, knex: Knex, about: LoadedStep[]): Promise<void> {
    const callback = callbacks[name];
    if (!callback) return;
    const migrations = about.map(({ file }) => file.inSource);
    try {
      await callback(knex, migrations);
    } catch (error) {
      throw new Error(`migrations.${name}: ${messageOf(error)}`, { cause: error });
    }
  }

  function wrap(step: LoadedStep, batch: LoadedStep[]): LoadedStep {
    const { module, direction } = step;
    async function code(knex: Knex): Promise<void> {
      if (step === batch[0]) await call('beforeAll', knex, batch);
      await call('beforeEach', knex, [step]);
      await module[direction]?.(knex);
      await call('afterEach', knex, [step]);
      if (step === batch.at(-1)) await call('afterAll', knex, batch);
    }
    return { ...step, module: { ...module, [direction]: code } };
  }

  const batches = [...consecutive(steps, ({ direction }) => direction)];
  return batches.flatMap((batch) => batch.map((step) => wrap(step, batch)));
}
