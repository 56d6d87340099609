// The emitters that hold every registered handler. A user's module may import another copy of this package than the one
// that runs it, even another release, so the shapes of `Registry` and `Listener` may grow but never change.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'eventemitter3';
import { moduleCache, type Evaluation } from './evaluation.js';

export const SIGNALS = ['preMigrate', 'postMigrate'] as const;

export type Signal = (typeof SIGNALS)[number];

/** A handler's call, which waits for its turn. */
export interface QueuedCall {
  listener: Listener;
  event: object;
}

/**
 * A registered handler. An emitter doesn't wait for its listeners, so a signal comes with a queue, to which each listener
 * adds its call. With no queue, the listener runs the handler.
 */
export interface Listener {
  (event: object, queue?: QueuedCall[]): unknown;
  /** An app's name, or `*`. */
  app: string;
  /** The text of the handler's function. */
  source: string;
  /** Absent from the listeners of the first release, which run their handler at once. */
  usesQueue?: true;
  /** The run of a module that registered the handler. */
  evaluation?: Evaluation;
  /** If a callback registered it instead, the real path of the knexfile or `management` module that was being loaded. */
  callbackOf?: string;
}

export type Emitter = InstanceType<typeof EventEmitter<Record<Signal, Parameters<Listener>>>>;

/** What a copy of the package needs in order to register a handler. */
export interface Subscriber {
  on(signal: Signal, listener: Listener): unknown;
  off(signal: Signal, listener: Listener): unknown;
}

interface Registry {
  /** Handlers that the program registered itself. They run for every project. */
  shared: Emitter;
  /** Handlers by the knexfile or `management` module that was being loaded. They outlive a closed project, as modules do. */
  byModule: Map<string, Emitter>;
  /** Takes the handlers that are registered while such a module is being loaded. */
  importing: AsyncLocalStorage<Subscriber>;
}

const REGISTRY_KEY = Symbol.for('postmigrate.signals');

function sharedRegistry(): Registry {
  const globals = globalThis as { [REGISTRY_KEY]?: Registry };
  globals[REGISTRY_KEY] ??= { shared: new EventEmitter(), byModule: new Map(), importing: new AsyncLocalStorage() };
  return globals[REGISTRY_KEY];
}

export const registry = sharedRegistry();

/** The handlers of the loads that are in progress. They join `byModule` when their load ends. */
export const pendingEmitters = new Set<Emitter>();

export const listenersOf = (emitter: Emitter, signal: Signal): Listener[] => emitter.listeners(signal) as Listener[];

export const allListenersOf = (emitter: Emitter): Listener[] =>
  SIGNALS.flatMap((signal) => listenersOf(emitter, signal));

const allEmitters = (): Emitter[] => [registry.shared, ...registry.byModule.values(), ...pendingEmitters];

/** Unsubscribes the listeners that pass `test`. */
export function dropListeners(test: (listener: Listener) => boolean, emitters = allEmitters()): void {
  for (const emitter of emitters) {
    for (const signal of SIGNALS) {
      for (const listener of listenersOf(emitter, signal).filter(test)) emitter.off(signal, listener);
    }
  }
}

/** Unsubscribes the handlers that a module has registered. `file` is its real path. */
export function dropHandlersOf(file: string): void {
  dropListeners(({ evaluation, callbackOf }) => (evaluation?.file ?? callbackOf) === file);
}

/** Notes which run of a module is registering a listener, and unsubscribes the handlers of that module's earlier runs. */
export function recordEvaluation(listener: Listener, current: Evaluation | undefined): void {
  if (!current) return;
  const { file, id } = current;
  listener.evaluation = current;
  dropListeners(({ evaluation }) => evaluation?.file === file && evaluation.id !== id);
  // If this run fails, jiti must not fall back on a cached one whose handlers have gone.
  const cached = moduleCache[file];
  if (cached?.loaded && cached !== id) Reflect.deleteProperty(moduleCache, file);
}

export function createListener(app: string, handler: (event: never) => unknown): Listener {
  const receive = (event: object, queue?: QueuedCall[]): unknown =>
    queue ? queue.push({ listener, event }) : handler(event as never);
  const listener: Listener = Object.assign(receive, { app, source: String(handler), usesQueue: true as const });
  return listener;
}

/** The emitter itself, or if it has listeners that know of no queue, a copy in which they are queued too. */
function withQueueingListeners(emitter: Emitter, signal: Signal): Emitter {
  const listeners = listenersOf(emitter, signal);
  if (listeners.every(({ usesQueue }) => usesQueue)) return emitter;
  const copy: Emitter = new EventEmitter();
  for (const listener of listeners) copy.on(signal, (event, queue) => queue?.push({ listener, event }));
  return copy;
}

/** Emits a signal, and gives the calls that its listeners queued, in the order in which they were registered. */
export function emitSignal(emitter: Emitter, signal: Signal, event: object): QueuedCall[] {
  const queue: QueuedCall[] = [];
  withQueueingListeners(emitter, signal).emit(signal, event, queue);
  return queue;
}
