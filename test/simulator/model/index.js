// What each step of a history does to the model.
import { isDeepStrictEqual as same } from 'node:util';
import { load } from './load.js';
import { Pull } from './pull.js';
import { shipRename } from './renames.js';
import { changeRecord, contentsOf, copyOf } from './world.js';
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
    case 'pull':
      return pull(world, step);
    default:
      return migrate(world, step);
  }
}

function shipRelease(world, { migrations, hook, records }) {
  world.pendingMigrations.push(...migrations);
  world.pendingHook = hook;
  for (const change of records) {
    if (change.to === undefined) changeRecord(world, change);
    else shipRename(world, change);
    if (change.fields && '$was' in change.fields) world.events.add('a $was is dropped');
  }
}

/** It `isSettled` if nothing is skipped or held back, and no other work waits for a load, such as a row to prune. */
function pull(world, step) {
  const pulling = new Pull(world, step);
  pulling.run();
  const { skipped } = pulling;
  const next = load(world);
  const isIdle = next.heldBack?.length === 0 && same(contentsOf(next.world), contentsOf(world));
  const isSettled = step.models.length === 0 && skipped.length === 0 && isIdle;
  if (isSettled) world.events.add('a pull leaves nothing to do');
  return { world, skipped, isSettled };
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
