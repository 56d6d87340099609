// Works out which handlers belong to a project. Its entry modules are its knexfile and its `management` modules.
import { realpathSync } from 'node:fs';
import { EventEmitter } from 'eventemitter3';
import { isFile } from '../files.js';
import { importGraph } from '../modules/graph.js';
import {
  allListenersOf,
  dropListeners,
  listenersOf,
  pendingEmitters,
  recordOrigin,
  registry,
  SIGNALS,
  type Emitter,
  type Listener,
  type Subscriber,
} from './registry.js';

/**
 * Listeners whose module is known to be imported by the entry that loaded it. A module runs only for its first importer,
 * so these follow the imports: they belong to any entry that imports their module, for as long as it does.
 */
const followsImports = new WeakSet<Listener>();

const realPathOf = (file: string): string => (isFile(file) ? realpathSync.native(file) : file);

function emitterOf(entry: string): Emitter {
  const emitter = registry.byModule.get(entry) ?? new EventEmitter();
  registry.byModule.set(entry, emitter);
  return emitter;
}

/** Moves the handlers of a load that has ended to the emitter of its entry. */
function publish(entry: string, pending: Emitter, emitter: Emitter): void {
  const added = allListenersOf(pending);
  if (added.length === 0) return;
  const file = realPathOf(entry);
  // A knexfile's function is called whenever the project is opened, and registers its handlers each time.
  const isFromCallback = ({ origin }: Listener): boolean => origin?.file === file && !origin.isTopLevel;
  if (added.some(isFromCallback)) {
    const earlier = allListenersOf(emitter);
    dropListeners((listener) => isFromCallback(listener) && earlier.includes(listener));
  }
  const imported = importGraph(file);
  for (const signal of SIGNALS) {
    for (const listener of listenersOf(pending, signal)) {
      if (listener.origin?.isTopLevel && imported.has(listener.origin.file)) followsImports.add(listener);
      emitter.on(signal, listener);
    }
  }
}

/** Files the handlers that are registered during `load` under the module `entry`. */
export async function collectHandlers<Result>(entry: string, load: () => Promise<Result>): Promise<Result> {
  const emitter = emitterOf(entry);
  const pending: Emitter = new EventEmitter();
  const subscriber: Subscriber = {
    on(signal, listener) {
      recordOrigin(listener, subscriber);
      listener.origin ??= { file: realPathOf(entry), isTopLevel: false, subscriber };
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
    publish(entry, pending, emitter);
    // Tracking async context slows every promise in the process.
    if (pendingEmitters.size === 0) registry.importing.disable();
  }
}

/** Some of the listeners of one emitter. */
export interface HandlerGroup {
  /** The entry module that they belong to. The program's own handlers have none. */
  entry?: string;
  emitter: Emitter;
  includes: (listener: Listener) => boolean;
}

/** A project's handlers in the order in which they run: the program's own, and then those of each entry. */
export function handlerGroups(entries: string[]): HandlerGroup[] {
  const graphs = new Map(entries.map((entry) => [entry, importGraph(realPathOf(entry))]));
  const entryOf = (listener: Listener, loadedBy: string): string | undefined => {
    if (!listener.origin || !followsImports.has(listener)) return loadedBy;
    const { file } = listener.origin;
    return [loadedBy, ...entries].find((entry) => graphs.get(entry)?.has(file));
  };

  const groups: HandlerGroup[] = [{ emitter: registry.shared, includes: () => true }];
  const filled = [...registry.byModule].filter(([, emitter]) => emitter.eventNames().length > 0);
  for (const entry of entries) {
    // Imported modules run before their importer, so the entry's own emitter comes last.
    const others = filled.filter(([loadedBy]) => loadedBy !== entry);
    const own = filled.filter(([loadedBy]) => loadedBy === entry);
    for (const [loadedBy, emitter] of [...others, ...own]) {
      const includes = (listener: Listener): boolean => entryOf(listener, loadedBy) === entry;
      if (allListenersOf(emitter).some(includes)) groups.push({ entry, emitter, includes });
    }
  }
  return groups;
}
