import test from 'ava';
import { EventEmitter } from 'eventemitter3';
import { collectHandlers, handlerGroups } from '../../src/config/handlers/collect.ts';
import { emitSignal } from '../../src/config/handlers/registry.ts';
import { onPostMigrate } from '../../src/config/signals.ts';

const registry = globalThis[Symbol.for('postmigrate.signals')];

/** Registers a handler as the first release does. */
function subscribeAsFirstRelease(app, handler) {
  const emitter = registry.importing.getStore() ?? registry.shared;
  const listener = Object.assign((event) => handler(event), { app, source: String(handler) });
  emitter.on('postMigrate', listener);
  return () => emitter.off('postMigrate', listener);
}

function queuedFor(entry) {
  const groups = handlerGroups([entry]).filter((group) => group.entry === entry);
  return groups.flatMap(({ emitter }) => emitSignal(emitter, 'postMigrate', { app: 'main' }));
}

test.serial('a signal queues its handlers in order, and runs none, whichever release registered them', async (t) => {
  const calls = [];
  await collectHandlers('/mixed.js', () => {
    onPostMigrate('main', () => calls.push('first'));
    subscribeAsFirstRelease('main', () => calls.push('second'));
    onPostMigrate('main', () => calls.push('third'));
    return Promise.resolve();
  });
  const queue = queuedFor('/mixed.js');
  t.deepEqual(calls, []);
  for (const { listener, event } of queue) listener(event);
  t.deepEqual(calls, ['first', 'second', 'third']);
});

test.serial('a handler of the first release can unsubscribe after its module has loaded', async (t) => {
  const unsubscribe = await collectHandlers('/gone.js', () => Promise.resolve(subscribeAsFirstRelease('*', () => {})));
  unsubscribe();
  t.deepEqual(queuedFor('/gone.js'), []);
});

/** The first release calls each listener itself, and awaits what it returns. */
const callAsFirstRelease = (listener, event) => listener(event);

test.serial('the first release can call and await a handler that this one registered', async (t) => {
  const emitter = new EventEmitter();
  registry.importing.run(emitter, () => onPostMigrate('shop', ({ app }) => Promise.resolve(`ran for ${app}`)));
  const [listener] = emitter.listeners('postMigrate');
  t.is(listener.app, 'shop');
  t.is(await callAsFirstRelease(listener, { app: 'shop' }), 'ran for shop');
});
