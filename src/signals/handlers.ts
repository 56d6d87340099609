import { appNamed, type App } from '../config/apps.js';
import { displayPath } from '../config/files.js';
import { findModule, importModule } from '../config/modules.js';
import { collectHandlers, handlersOf, type Signals } from '../config/signals.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Context } from '../models/context.js';

export interface HandlerOptions {
  /** Passed on to handlers. The default is 1. */
  verbosity?: number;
  /** Tells handlers that someone is at a terminal. The default is false. */
  interactive?: boolean;
}

/** The handlers that one project hears: the program's own, then its knexfile's, then each app's `management` module's. */
export class Handlers {
  /** Whether any handler has been called. */
  hasRun = false;

  private constructor(
    private readonly sources: (string | undefined)[],
    private readonly options: HandlerOptions,
  ) {}

  static async load({ config, log }: Context, options: HandlerOptions): Promise<Handlers> {
    const { root, apps, knexfile } = config;
    const stems = apps.flatMap((app) => [app.management, ...app.fixtureDirs.map((folder) => `${folder}/management`)]);
    const modules = [...new Set(stems.flatMap((stem) => findModule(stem) ?? []))];
    for (const file of modules) await collectHandlers(file, () => importModule(root, file));
    const own = [...(knexfile ? [knexfile] : []), ...modules];
    for (const file of own) {
      for (const { app } of [...handlersOf('preMigrate', file), ...handlersOf('postMigrate', file)]) {
        if (app === '*' || appNamed(apps, app)) continue;
        const hint = suggest(
          app,
          apps.map(({ name }) => name),
        );
        log.warn(
          `${displayPath(root, file)} has a handler for "${app}", which is not an app, so it never runs.${hint}`,
        );
      }
    }
    return new Handlers([undefined, ...own], options);
  }

  /** The emitter doesn't wait for its listeners, so they are called here, one at a time. */
  async emit(context: Context, signal: keyof Signals, app: App, extra: { createdModels?: string[] }): Promise<void> {
    const { database, config, log } = context;
    const { verbosity = 1, interactive = false } = this.options;
    for (const source of this.sources) {
      for (const handler of handlersOf(signal, source).filter((one) => one.app === '*' || appNamed([app], one.app))) {
        const where = source ? ` in ${displayPath(config.root, source)}` : '';
        database.throwIfStopped();
        this.hasRun = true;
        log.detail(`Running a ${signal} handler for ${app.name}${where}`);
        const event = {
          app: app.name,
          knex: database.knex,
          database: config.alias,
          verbosity,
          interactive,
          ...structuredClone(extra),
        };
        try {
          await handler(event);
        } catch (error) {
          throw new SeedError(
            `A ${signal} handler for ${app.name}${where} failed: ${messageOf(database.explain(error))}`,
            { cause: error },
          );
        }
      }
    }
  }
}
