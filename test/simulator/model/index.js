// What each step of a history does to the model.
import { load } from './load.js';
import { copyOf } from './world.js';
import { applyWrite } from './writes.js';

/** Gives the world after the step, and for a load that must fail, its `clashes`. The given world is left as it is. */
export function takeStep(before, step) {
  const world = copyOf(before);
  switch (step.kind) {
    case 'person':
      applyWrite(world, 'person', step.write);
      world.events.add(`a person's ${step.write.kind}`);
      return { world };
    case 'release':
      shipRelease(world, step);
      return { world };
    case 'old replica':
      world.events.add(`an old replica, known by ${world.settings.isNumbered ? 'its release' : 'a later migration'}`);
      return { world };
    default:
      return migrate(world, step);
  }
}

function shipRelease(world, { migrations, hook, records }) {
  world.pendingMigrations.push(...migrations);
  world.pendingHook = hook;
  for (const { table, key, fields } of records) {
    if (fields === null) world.fixture[table].delete(key);
    else world.fixture[table].set(key, { ...world.fixture[table].get(key), ...fields });
  }
}

/** A killed run keeps what it had committed: each migration, each hook, and the load as a whole. */
function migrate(world, { killedIn, hasDuplicate }) {
  if (killedIn) world.events.add(`a kill in a ${killedIn}`);
  while (world.pendingMigrations.length > 0) {
    if (killedIn === 'migration' && world.pendingMigrations[0].kind === 'tripwire') return { world };
    const write = world.pendingMigrations.shift();
    applyWrite(world, 'run', write);
    world.appliedMigrations += 1;
    world.events.add(`a migration's ${write.kind}`);
    world.events.add(`a migration's ${write.kind}, by ${write.style}`);
  }

  world.hasTriggers = world.settings.usesTriggers;
  if (world.pendingHook) {
    applyWrite(world, 'run', world.pendingHook);
    world.events.add(`a hook's ${world.pendingHook.kind}`);
    world.pendingHook = undefined;
  }
  if (killedIn === 'hook' || killedIn === 'load') return { world };

  if (hasDuplicate) {
    world.events.add('two records give one unique value');
    return { world };
  }
  const { world: loaded, clashes } = load(world);
  if (clashes) world.events.add('a clash fails the load');
  return { world: loaded ?? world, clashes };
}
