import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'eventemitter3';
import type { Knex } from 'knex';

/** What a handler gets before any migration runs. */
export interface PreMigrateEvent {
  app: string;
  knex: Knex;
  /** The database's alias. */
  database: string;
  verbosity: number;
  /** Whether someone is at a terminal to answer questions. */
  interactive: boolean;
}

/** What a handler gets once migrations, hooks and initial data are in. */
export interface PostMigrateEvent extends PreMigrateEvent {
  /** Labels of the app's tables that were made since its handlers last finished. */
  createdModels: string[];
}

export interface Signals {
  preMigrate: PreMigrateEvent;
  postMigrate: PostMigrateEvent;
}

/** A listener that remembers which app it is for, and its function's text. */
export type Handler<Signal extends keyof Signals> = ((event: Signals[Signal]) => unknown) & {
  app: string;
  source: string;
};

type Emitter = InstanceType<typeof EventEmitter<string | symbol>>;

interface Registry {
  /** Handlers that the program registered itself. Every project hears them. */
  shared: Emitter;
  /** Handlers by the module that registered them. A module is evaluated once, so they outlive a closed project. */
  byModule: Map<string, Emitter>;
  importing: AsyncLocalStorage<Emitter>;
}

// A user's module may import another copy of this package than the one that runs it.
const registry: Registry = ((globalThis as Record<symbol, Registry | undefined>)[Symbol.for('postmigrate.signals')] ??=
  {
    shared: new EventEmitter(),
    byModule: new Map(),
    importing: new AsyncLocalStorage(),
  });

let importsInProgress = 0;

function subscribe<Signal extends keyof Signals>(
  signal: Signal,
  app: string,
  handler: (event: Signals[Signal]) => unknown,
): () => void {
  if (typeof app !== 'string' || typeof handler !== 'function') {
    throw new TypeError(`A ${signal} handler is registered with an app's name, or "*", and a function.`);
  }
  const emitter = registry.importing.getStore() ?? registry.shared;
  const listener: Handler<Signal> = Object.assign((event: Signals[Signal]) => handler(event), {
    app,
    source: String(handler),
  });
  emitter.on(signal, listener);
  return () => void emitter.off(signal, listener);
}

/** Runs `handler` at the start of every migrate, for one app or for each (`'*'`). Returns a function that undoes this. */
export function onPreMigrate(app: string, handler: (event: PreMigrateEvent) => unknown): () => void {
  return subscribe('preMigrate', app, handler);
}

/** Runs `handler` at the end of every migrate, for one app or for each (`'*'`). Returns a function that undoes this. */
export function onPostMigrate(app: string, handler: (event: PostMigrateEvent) => unknown): () => void {
  return subscribe('postMigrate', app, handler);
}

/** Files the handlers that are registered during `load` under the module `file`. */
export async function collectHandlers<Result>(file: string, load: () => Promise<Result>): Promise<Result> {
  const emitter = new EventEmitter();
  importsInProgress++;
  try {
    const result = await registry.importing.run(emitter, load);
    // A module that was evaluated afresh replaces its handlers; one that came from a cache keeps them.
    if (emitter.eventNames().length > 0) registry.byModule.set(file, emitter);
    return result;
  } finally {
    // Tracking async context slows every promise in the process.
    if (--importsInProgress === 0) registry.importing.disable();
  }
}

/** The handlers of one module, or with no module, those that the program registered itself. */
export function handlersOf<Signal extends keyof Signals>(signal: Signal, file?: string): Handler<Signal>[] {
  const emitter = file === undefined ? registry.shared : registry.byModule.get(file);
  return (emitter?.listeners(signal) ?? []) as Handler<Signal>[];
}
