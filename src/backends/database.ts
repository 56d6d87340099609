import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import { withUrlRead } from '../config/connection/driver-settings.js';
import { settingsOfPool } from '../config/connection/pool.js';
import { asKnexConnection, type ConnectionSettings } from '../config/connection/settings.js';
import { driverOf } from '../config/connection/url.js';
import type { SeedConfig } from '../config/types.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { withAdvice } from '../errors/wording.js';
import { discard, KnexClient } from '../knex/internals.js';
import type { Backend, Server } from './backend.js';
import type { Cluster } from './cluster.js';
import {
  adviceOnConnecting,
  cannotConnectError,
  explainDisconnect,
  explainStop,
  stopError,
} from './connection-errors.js';
import { hasOnlyPool, settingsOf } from './connections.js';
import { backendOfClient, backendOfDriver } from './index.js';
import { openKnex } from './open-knex.js';
import type { Session } from './session.js';

const ignore = (): void => undefined;

const CONNECT_RETRY_MS = 250;
const RECLAIM_POLL_MS = 10;

/** A knex instance and the backend that speaks to its connections. */
export class Database {
  /** Receives the warnings of `getOrCreate`, which can only send them to a knex instance's logger. */
  onWarning: (message: string) => void = ignore;
  /** For a throwaway database or a tenant's, the settings of the project's own. */
  standsInFor: ConnectionSettings | undefined;
  /** The cluster that the server is a node of. It is known once there has been a connection. */
  cluster: Cluster | undefined;
  /** The database as its server reports it, once there has been a connection. */
  private identity: string | undefined;
  /** Why the work in `stoppable` is being broken off. */
  private stopReason: SeedError | undefined;
  private readonly stopListeners = new Set<() => void>();
  /** False if the knex instance is the caller's. */
  private readonly ownsKnex: boolean;

  private constructor(
    readonly knex: Knex,
    readonly backend: Backend,
    { ownsKnex }: { ownsKnex: boolean },
  ) {
    this.ownsKnex = ownsKnex;
  }

  /** Makes a knex instance, but no connection yet. */
  static async open(config: Knex.Config, ownBackend?: Backend): Promise<Database> {
    const backend = ownBackend ?? (await backendOfClient(config.client));
    const knex = await openKnex(config, backend, (message) => database.onWarning(message));
    const database: Database = new Database(knex, backend, { ownsKnex: true });
    return database;
  }

  /** Uses the caller's knex instance, which `close` leaves open. */
  static async adopt(knex: Knex): Promise<Database> {
    if (knex.isTransaction) {
      throw new SeedError('Pass a knex instance, not a transaction: each command opens its own.', {
        code: 'SEED_USAGE',
      });
    }
    const client = KnexClient.of(knex);
    client.silenceDiscards();
    const backend = await backendOfDriver(client.driverName);
    return new Database(knex, backend, { ownsKnex: false });
  }

  get client(): KnexClient {
    return KnexClient.of(this.knex);
  }

  /** The database's name and place, for messages. */
  get description(): string {
    return this.identity ?? this.backend.describe(this.settings);
  }

  /** A URL by which another program reaches this database, once it has been connected to, if there is one. */
  get url(): string | undefined {
    return hasOnlyPool(this.client) ? undefined : this.backend.urlOf(this.settings, this.client.config);
  }

  /** Whether connecting would create the database, which a command that only reads must not do. */
  get isAbsent(): boolean {
    return this.backend.isAbsent?.(settingsOf(this.client)) ?? false;
  }

  /** The driver's settings. A caller's knex instance or pool may still have a connection string among them. */
  get settings(): ConnectionSettings {
    const context = { source: 'The connection', base: process.cwd(), driver: driverOf(this.client.driverName) };
    return withUrlRead(settingsOf(this.client), context);
  }

  /** knex keeps no settings for a `connectionPool`, but the lock and throwaway databases need connections outside it. */
  private learnPoolSettings(connection?: unknown): void {
    const { client, backend } = this;
    const pool = client.config.connectionPool;
    if (!pool || !hasOnlyPool(client)) return;
    const connectionSettings = connection ? backend.settingsOf?.(connection) : undefined;
    client.learnSettings(settingsOfPool(pool) ?? connectionSettings ?? {});
  }

  /** knex calls a `connection` function only when its pool first connects. */
  private async learnFunctionSettings(): Promise<void> {
    const { client } = this;
    const { connection } = client.config;
    if (typeof connection !== 'function' || client.settings) return;
    client.learnSettings((await connection()) as ConnectionSettings);
  }

  /** The same configuration, pointed at another database. */
  sibling(settings: ConnectionSettings): Promise<Database> {
    return this.variant({ connection: asKnexConnection(settings), connectionPool: undefined });
  }

  /** Another instance, with these changes to the configuration. */
  async variant(changes: SeedConfig): Promise<Database> {
    const variant = await Database.open({ ...this.client.config, ...changes });
    variant.standsInFor = this.standsInFor ?? this.settings;
    return variant;
  }

  /** Gives `work` this database, or an empty one in its place if connecting would create it. */
  async reading<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    if (!this.isAbsent) return work(this);
    const standIn = await this.sibling({ filename: ':memory:' });
    return work(standIn).finally(() => standIn.close());
  }

  /** Connects to the server, for making other databases on it. */
  async server(): Promise<Server> {
    const { client } = this;
    await this.learnFunctionSettings();
    this.learnPoolSettings();
    // One of the pool's connections may show the settings that the pool itself doesn't.
    if (hasOnlyPool(client)) await this.connect();
    if (hasOnlyPool(client)) {
      const message = "This needs a throwaway database, which only a connection or the driver's own pool can reach.";
      throw new SeedError(message, { code: 'SEED_SETTINGS' });
    }
    try {
      return await this.backend.openServer(client, this.settings);
    } catch (error) {
      throw this.connectError(error);
    }
  }

  /** Makes sure of a first connection, waiting up to `waitSeconds` for a server that is still starting. */
  async connect(log?: Log, waitSeconds = 0): Promise<void> {
    const deadline = Date.now() + waitSeconds * 1000;
    for (let tries = 0; this.identity === undefined; tries++) {
      try {
        await this.identify();
      } catch (error) {
        if (!this.backend.isStarting(error)) throw this.connectError(error);
        if (Date.now() >= deadline) {
          const advice =
            waitSeconds > 0 ? ` Gave up after ${waitSeconds} s.` : ' If it is still starting, pass --wait.';
          throw this.connectError(error, advice);
        }
        if (tries === 0) log?.info(`Waiting for ${this.description}`);
        await sleep(CONNECT_RETRY_MS);
      }
    }
  }

  private async identify(): Promise<void> {
    this.learnPoolSettings();
    const connection = await this.client.acquire();
    try {
      this.learnPoolSettings(connection);
      this.cluster = await this.backend.findCluster?.(connection, this.client);
      this.identity = await this.backend.identify(connection);
    } finally {
      await this.client.release(connection);
    }
  }

  private connectError(error: unknown, advice = ''): SeedError {
    const explained = error instanceof SeedError ? error : this.backend.explainDriver?.(error);
    if (explained) return explained;
    const settings = settingsOf(this.client);
    const areSettingsKnown = Object.keys(settings).length > 0 || typeof this.client.config.connection === 'object';
    const description = areSettingsKnown ? this.description : 'the database';
    const remedy = adviceOnConnecting(error, this.backend, () => this.settings);
    return cannotConnectError(error, { description, password: settings.password, advice: withAdvice(advice, remedy) });
  }

  /** Borrows a connection from the pool for the length of `work`. */
  async session<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    this.throwIfStopped();
    await this.connect();
    const connection = await this.client.acquire();
    const session = this.backend.openSession(connection, this.client);
    try {
      return await work(session);
    } catch (error) {
      throw this.explain(error);
    } finally {
      if (session.spoiled) discard(connection);
      await this.client.release(connection);
    }
  }

  /**
   * The error to report for `error`, given that its true cause may be a stop or a lost connection. If `error` came
   * during a commit whose outcome is unknown, `isInDoubt` is true of the result too.
   */
  explain(error: unknown): unknown {
    if (this.stopReason) return explainStop(error, this.stopReason);
    return explainDisconnect(this.cluster?.explain(error) ?? error, this.backend, () => this.description);
  }

  /** Runs `work`, and if `signal` fires meanwhile, breaks off whatever the database is doing for it. */
  async stoppable<Result>(signal: AbortSignal | undefined, work: () => Promise<Result>): Promise<Result> {
    let cancellation: Promise<unknown> | undefined;
    const stop = (): void => {
      this.stopReason ??= stopError(signal?.reason);
      for (const listener of this.stopListeners) listener();
      cancellation = Promise.allSettled(this.borrowedConnections.map((connection) => this.cancel(connection)));
    };
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    try {
      return await work();
    } finally {
      signal?.removeEventListener('abort', stop);
      if (cancellation) {
        await cancellation;
        this.stopReason = undefined;
      }
    }
  }

  /** Has `listener` called when the work is broken off, until the result is called. */
  onStop(listener: () => void): () => void {
    this.stopListeners.add(listener);
    return () => this.stopListeners.delete(listener);
  }

  private async cancel(connection: unknown): Promise<void> {
    await this.backend.cancel?.(connection, this.client);
  }

  throwIfStopped(): void {
    if (this.stopReason) throw this.stopReason;
  }

  /** False if the pool is the caller's, and so may be serving others. */
  get ownsPool(): boolean {
    return this.ownsKnex && !this.client.config.connectionPool;
  }

  /** The connections that have not been given back. None, if the pool is the caller's, which may be serving others. */
  private get borrowedConnections(): unknown[] {
    return this.ownsPool ? this.client.borrowed : [];
  }

  /** Waits up to `graceMs` for borrowed connections to come back. Then ends the rest, and any forgotten transaction. */
  async reclaim(graceMs = 0): Promise<void> {
    const deadline = Date.now() + graceMs;
    while (this.borrowedConnections.length > 0 && Date.now() < deadline) await sleep(RECLAIM_POLL_MS);
    for (const connection of this.borrowedConnections) {
      discard(connection);
      // The pool would close the connection only when it is next asked for, and its locks would be held until then.
      await this.client.disconnect(connection);
      await this.client.release(connection);
    }
  }

  /** Closes the pool, which first waits for every connection to come back. */
  async close(): Promise<void> {
    if (this.ownsKnex) await this.knex.destroy();
  }
}
