// Files handlers under the entry module that was being loaded: a knexfile or a `management` module.
import { realpathSync } from 'node:fs';
import { EventEmitter } from 'eventemitter3';
import { isFile } from '../files.js';
import { currentEvaluation } from './evaluation.js';
import {
  allListenersOf,
  dropListeners,
  listenersOf,
  pendingEmitters,
  recordEvaluation,
  registry,
  SIGNALS,
  type Emitter,
  type Listener,
  type Subscriber,
} from './registry.js';

/** Moves the handlers of a load that has ended to the emitter of its entry. */
function publish(pending: Emitter, emitter: Emitter): void {
  // A knexfile's function is called whenever the project is opened, and registers its handlers each time.
  const isFromCallback = (listener: Listener): boolean => listener.callbackOf !== undefined;
  if (allListenersOf(pending).some(isFromCallback)) dropListeners(isFromCallback, [emitter]);
  for (const signal of SIGNALS) {
    for (const listener of listenersOf(pending, signal)) emitter.on(signal, listener);
  }
}

/** Files the handlers that are registered during `load` under the module `entry`. */
export async function collectHandlers<Result>(entry: string, load: () => Promise<Result>): Promise<Result> {
  const emitter: Emitter = registry.byModule.get(entry) ?? new EventEmitter();
  registry.byModule.set(entry, emitter);
  const pending: Emitter = new EventEmitter();
  const subscriber: Subscriber = {
    on(signal, listener) {
      // Beyond this function, the stack holds only the program that is opening the project.
      recordEvaluation(listener, currentEvaluation(collectHandlers.name));
      if (!listener.evaluation) listener.callbackOf = isFile(entry) ? realpathSync(entry) : entry;
      const target = pendingEmitters.has(pending) ? pending : emitter;
      target.on(signal, listener);
    },
    off(signal, listener) {
      pending.off(signal, listener);
      emitter.off(signal, listener);
    },
  };
  pendingEmitters.add(pending);
  try {
    return await registry.importing.run(subscriber, load);
  } finally {
    pendingEmitters.delete(pending);
    // Even after a failure: the modules that were imported before it will not run again.
    publish(pending, emitter);
    // Tracking async context slows every promise in the process.
    if (pendingEmitters.size === 0) registry.importing.disable();
  }
}

export interface HandlerGroup {
  /** The entry module that the handlers belong to. The program's own handlers have none. */
  entry?: string;
  emitter: Emitter;
}

/** A project's handlers in the order in which they run: the program's own, and then those of each entry. */
export function handlerGroups(entries: string[]): HandlerGroup[] {
  const groups: HandlerGroup[] = [{ emitter: registry.shared }];
  for (const entry of entries) {
    const emitter = registry.byModule.get(entry);
    if (emitter) groups.push({ entry, emitter });
  }
  return groups;
}
