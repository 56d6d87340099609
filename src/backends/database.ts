import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import { withUrlRead } from '../config/connection/driver-settings.js';
import { settingsOfPool } from '../config/connection/pool.js';
import { asKnexConnection, type ConnectionSettings } from '../config/connection/settings.js';
import { driverOf } from '../config/connection/url.js';
import type { Log } from '../errors/log.js';
import { HIDDEN } from '../errors/secrets.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { sentence } from '../errors/wording.js';
import type { Backend, Server } from './backend.js';
import { discard, hasOnlyPool, negotiateTls, settingsOf, silenceDiscards } from './connections.js';
import { backendOfClient } from './index.js';
import type { Session } from './session.js';

const silent = (): void => undefined;

/** knex would put a failed statement's values, which may be passwords, into its error. */
const DEFAULTS: Knex.Config = { compileSqlOnError: false };

/** Marks our own warnings among those that go to knex's logger. */
export const WARNING_PREFIX = 'postmigrate: ';

/** A knex instance and the backend that speaks to its connections. */
export class Database {
  /** Hears the warnings of `getOrCreate`, which has only a knex instance to give them to. */
  onWarning: (message: string) => void = silent;
  /** The database as its server reports it, once there has been a connection. */
  private identity: string | undefined;
  private stopped: Error | undefined;

  private constructor(
    readonly knex: Knex,
    readonly backend: Backend,
    private readonly owned: boolean,
  ) {}

  /** Makes no connection yet. */
  static async open(config: Knex.Config): Promise<Database> {
    const backend = await backendOfClient(config.client);
    const { default: createKnex } = await import('knex');
    const given = Object.entries(config).filter(([, value]) => value !== undefined);
    // knex logs to stdout, where only data belongs, and throws whatever matters anyway.
    const warn = (message: unknown): void => {
      if (typeof message === 'string' && message.startsWith(WARNING_PREFIX)) {
        opened.onWarning(message.slice(WARNING_PREFIX.length));
      }
    };
    const log = { warn, error: silent, deprecate: silent, ...config.log };
    let opened: Database;
    try {
      opened = new Database(
        createKnex({ ...DEFAULTS, ...backend.defaults, ...Object.fromEntries(given), log }),
        backend,
        true,
      );
    } catch (error) {
      const explained = backend.explainDriver?.(error);
      if (explained) throw explained;
      if (!messageOf(error).includes('$ npm install')) throw new SeedError(messageOf(error), { cause: error });
      throw new SeedError(`The driver for this database is missing. Run: ${backend.installCommand()}`, {
        cause: error,
      });
    }
    backend.checkDriver?.(opened.client.driver);
    if (backend.refusesTransport) negotiateTls(opened.client, backend.refusesTransport);
    return opened;
  }

  static async adopt(knex: Knex): Promise<Database> {
    if (knex.isTransaction) throw new SeedError('Pass a knex instance, not a transaction: each command opens its own.');
    silenceDiscards(knex.client as Knex.Client);
    return new Database(knex, await backendOfClient((knex.client as Knex.Client).driverName), false);
  }

  get client(): Knex.Client {
    return this.knex.client as Knex.Client;
  }

  /** The database's name and place, for messages. */
  get description(): string {
    return this.identity ?? this.backend.describe(this.settings);
  }

  /** Whether connecting would create the database, which a command that only reads must not do. */
  get isAbsent(): boolean {
    return this.backend.isAbsent?.(settingsOf(this.client)) ?? false;
  }

  /** A caller's knex instance or pool may still have a connection string among its settings. */
  private get settings(): ConnectionSettings {
    const context = { source: 'The connection', base: process.cwd(), driver: driverOf(this.client.driverName) };
    return withUrlRead(settingsOf(this.client), context);
  }

  /** knex keeps no settings for a `connectionPool`, and the lock and throwaway databases need connections outside it. */
  private learnPoolSettings(connection?: unknown): void {
    const { client, backend } = this;
    const pool = client.config.connectionPool;
    if (!pool || !hasOnlyPool(client)) return;
    const ofConnection = connection ? backend.settingsOf?.(connection) : undefined;
    client.connectionSettings = settingsOfPool(pool) ?? ofConnection ?? {};
  }

  /** The same configuration, pointed at another database. */
  sibling(settings: ConnectionSettings): Promise<Database> {
    return Database.open({ ...this.client.config, connection: asKnexConnection(settings), connectionPool: undefined });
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
    const { connection } = client.config;
    if (typeof connection === 'function' && !(client.connectionSettings as unknown)) {
      client.connectionSettings = await connection();
      Reflect.deleteProperty(client.connectionSettings, 'expirationChecker');
    }
    this.learnPoolSettings();
    if (hasOnlyPool(client)) await this.connect();
    if (hasOnlyPool(client)) {
      throw new SeedError(
        "This needs a throwaway database, which only a connection or the driver's own pool can reach.",
      );
    }
    try {
      return await this.backend.openServer(client, this.settings);
    } catch (error) {
      throw this.unreachable(error, '');
    }
  }

  /** Makes sure of a first connection, waiting up to `wait` seconds for a server that is still starting. */
  async connect(log?: Log, wait = 0): Promise<void> {
    const deadline = Date.now() + wait * 1000;
    for (let tries = 0; this.identity === undefined; tries++) {
      try {
        await this.identify();
      } catch (error) {
        const mayPass = this.backend.isStarting(error);
        if (!mayPass || Date.now() >= deadline) {
          const advice = wait > 0 ? ` Gave up after ${wait} s.` : ' If it is still starting, pass --wait.';
          throw this.unreachable(error, mayPass ? advice : '');
        }
        if (tries === 0) log?.info(`Waiting for ${this.description}`);
        await sleep(250);
      }
    }
  }

  private async identify(): Promise<void> {
    this.learnPoolSettings();
    const connection: unknown = await this.client.acquireConnection();
    try {
      this.learnPoolSettings(connection);
      this.identity = await this.backend.identify(connection);
    } finally {
      await this.client.releaseConnection(connection);
    }
  }

  private unreachable(error: unknown, advice: string): SeedError {
    const explained = error instanceof SeedError ? error : this.backend.explainDriver?.(error);
    if (explained) return explained;
    // A pool that is told not to pass errors on times out, and keeps the last one as the cause.
    const cause = (error as Error | undefined)?.name === 'KnexTimeoutError' ? (error as Error).cause : undefined;
    const reason = cause && !/unknown reason/.test(messageOf(cause)) ? messageOf(cause) : messageOf(error);
    const settings = settingsOf(this.client);
    const { password } = settings;
    const safe = typeof password === 'string' && password.length > 8 ? reason.replaceAll(password, HIDDEN) : reason;
    const isKnown = Object.keys(settings).length > 0 || typeof this.client.config.connection === 'object';
    const message = `Cannot connect to ${isKnown ? this.description : 'the database'}: ${sentence(safe)}${advice}`;
    return new SeedError(message, { cause: safe === reason ? error : undefined });
  }

  /** Borrows a connection from the pool for the length of `work`. */
  async session<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    if (this.stopped) throw this.stopped;
    await this.connect();
    const connection: unknown = await this.client.acquireConnection();
    const session = this.backend.openSession(connection, this.client);
    try {
      return await work(session);
    } catch (error) {
      throw this.explain(error);
    } finally {
      await this.client.releaseConnection(session.spoiled ? discard(connection) : connection);
    }
  }

  /** The error to report for `error`, given that its true cause may be a stop or a lost connection. */
  explain(error: unknown): unknown {
    if (this.stopped) return this.stopped;
    for (let cause = error; cause instanceof Error; cause = cause.cause) {
      if (cause instanceof Disconnected) return error;
      if (!this.backend.isDisconnect(cause)) continue;
      const reason = messageOf(cause).replace(/^[^]* - /, '');
      return new Disconnected(`The connection to ${this.description} was lost: ${sentence(reason)}`, { cause: error });
    }
    return error;
  }

  /** Runs `work`, and if `signal` fires meanwhile, breaks off whatever the database is doing for it. */
  async stoppable<Result>(signal: AbortSignal | undefined, work: () => Promise<Result>): Promise<Result> {
    let cancelled: Promise<unknown> | undefined;
    const stop = (): void => {
      const reason: unknown = signal?.reason;
      this.stopped ??= reason instanceof SeedError ? reason : new SeedError('Interrupted.', { cause: reason });
      cancelled = Promise.allSettled(
        this.borrowed.map(async (connection) => this.backend.cancel?.(connection, this.client)),
      );
    };
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    try {
      return await work();
    } finally {
      signal?.removeEventListener('abort', stop);
      if (cancelled) {
        await cancelled;
        this.stopped = undefined;
      }
    }
  }

  throwIfStopped(): void {
    if (this.stopped) throw this.stopped;
  }

  /** The connections that are out on loan. None, if the pool is the caller's, which may be serving others. */
  private get borrowed(): unknown[] {
    const pool = this.client.pool as unknown as { used: { resource: unknown }[] } | undefined;
    const isOurs = this.owned && !this.client.config.connectionPool;
    return pool && isOurs ? pool.used.map(({ resource }) => resource) : [];
  }

  /** Ends the connections that are out on loan, and with them any forgotten transaction, after up to `patience` ms. */
  async reclaim(patience = 0): Promise<void> {
    for (const deadline = Date.now() + patience; this.borrowed.length > 0 && Date.now() < deadline;) await sleep(10);
    for (const connection of this.borrowed) {
      // The pool would close it only when it is next asked for, and it holds its locks until then.
      await this.client.destroyRawConnection(discard(connection)).catch(silent);
      await this.client.releaseConnection(connection);
    }
  }

  /** The pool waits for every connection to come back. */
  async close(): Promise<void> {
    if (this.owned) await this.knex.destroy();
  }
}

class Disconnected extends SeedError {}
