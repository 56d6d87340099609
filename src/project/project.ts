import type { Knex } from 'knex';
import { Database } from '../backends/database.js';
import { loadProjectConfig, type ConfigOptions, type ProjectConfig } from '../config/project-config.js';
import { Log, type SeedEvent } from '../errors/log.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { CodeOptions, ModelerOptions } from '../codegen/generate.js';
import type { DumpObjectOptions } from '../commands/dump-object.js';
import type { DumpdataOptions } from '../commands/dumpdata.js';
import type { DumpOptions } from '../dump/export.js';
import type { MergeReport } from '../commands/fixture-tools.js';
import type { RunscriptOptions, ScriptResult } from '../commands/runscript.js';
import type { LoadReport } from '../load/report.js';
import type { LoaddataOptions } from '../commands/loaddata.js';
import type { ExportReport, OutputOptions, TextOutputOptions } from '../formats/output.js';
import type { CheckReport } from '../commands/check.js';
import type { MigrateOptions, MigrateReport } from '../commands/migrate.js';
import type { SqlcustomOptions, SqlOptions, SqlText } from '../commands/print-sql.js';
import type { FlushReport, StartOverOptions } from '../commands/flush.js';
import type { StatusReport } from '../commands/status.js';
import type { Context } from '../models/context.js';
import type { ScaffoldReport } from '../scaffold/scaffold.js';

export interface ProjectOptions extends ConfigOptions {
  /** Hears progress and warnings as they come. */
  onEvent?: (event: SeedEvent) => void;
  /** Stops the running command, and rolls back what it has not committed. */
  signal?: AbortSignal;
  /** How many seconds a command waits for a database that is still starting. */
  wait?: number;
}

/** A command's result, with the warnings that it gave. */
export type Reported<Report> = Promise<Report & { warnings: string[] }>;

/** A project and its database. Each command is a method that returns data, and none prints or exits. */
export class Project {
  /** @internal */
  constructor(
    /** @internal */
    readonly config: ProjectConfig,
    /** Where there is none, the reason is kept for the first command that needs one. */
    private readonly connection: Database | SeedError,
    private readonly options: ProjectOptions,
  ) {}

  /** @internal */
  get database(): Database {
    if (this.connection instanceof SeedError) throw this.connection;
    return this.connection;
  }

  /** @internal */
  get canCancel(): boolean {
    return this.connection instanceof Database && this.connection.backend.cancel !== undefined;
  }

  /** @internal The database's name and place, as its server reports them. */
  async describe(): Promise<string> {
    return (await this.run(({ database }) => Promise.resolve({ text: database.description }))).text;
  }

  get knex(): Knex {
    return this.database.knex;
  }

  private async offline<Report extends object>(
    work: (setting: Omit<Context, 'database'>) => Promise<Report>,
  ): Reported<Report> {
    const log = new Log(this.options.onEvent);
    const { config } = this;
    for (const warning of config.warnings) log.warn(warning);
    try {
      const report = await config.environment.run(() => work({ config, log }));
      return { ...report, warnings: log.warnings };
    } catch (error) {
      throw error instanceof SeedError ? error : new SeedError(messageOf(error), { cause: error });
    }
  }

  /** `connects` is false for a command that works beside the database, which need not exist. */
  private run<Report extends object>(
    work: (context: Context) => Promise<Report>,
    { connects = true } = {},
  ): Reported<Report> {
    return this.offline(({ config, log }) => {
      const { database, options } = this;
      database.onWarning = log.warn.bind(log);
      return database.stoppable(options.signal, async () => {
        if (connects && !database.isAbsent) await database.connect(log, options.wait);
        return work({ config, database, log });
      });
    });
  }

  private async printed(text: SqlText, options: TextOutputOptions, log: Log): Promise<{ text?: string }> {
    const written = await (await import('../formats/output.js')).writeText(text, options, { config: this.config, log });
    return written === undefined ? {} : { text: written };
  }

  /** Runs migrations, SQL hooks, initial data and handlers, under a lock. */
  migrate(options: MigrateOptions = {}): Reported<MigrateReport> {
    return this.run(async (context) => (await import('../commands/migrate.js')).migrate(context, options));
  }

  /** Each app's migrations, hooks and fixtures. */
  status(): Reported<StatusReport> {
    return this.run(async (context) => (await import('../commands/status.js')).status(context));
  }

  /** Installs the project in a throwaway database, tries every fixture, and lists the faults. */
  check(): Reported<CheckReport> {
    return this.run(async (context) => (await import('../commands/check.js')).check(context), {
      connects: Boolean(this.options.wait),
    });
  }

  /** The SQL of these apps' hooks. */
  sqlcustom(apps: string[], options: SqlcustomOptions & TextOutputOptions = {}): Reported<{ text?: string }> {
    return this.offline(async (setting) => {
      const { sqlcustom } = await import('../commands/print-sql.js');
      return this.printed(await sqlcustom(setting, () => this.database, apps, options), options, setting.log);
    });
  }

  private schemaSql(
    apps: string[],
    options: SqlOptions & TextOutputOptions & { drops: boolean },
  ): Reported<{ text?: string }> {
    const work = async (context: Context): Promise<{ text?: string }> =>
      this.printed(
        await (await import('../commands/print-sql.js')).sqlall(context, apps, options),
        options,
        context.log,
      );
    return this.run(work, { connects: Boolean(this.options.wait) });
  }

  /** The SQL of these apps' migrations and hooks. */
  sqlall(apps: string[], options: SqlOptions & TextOutputOptions = {}): Reported<{ text?: string }> {
    return this.schemaSql(apps, { ...options, drops: false });
  }

  /** The same, after the SQL that drops what they made. */
  sqlreset(apps: string[], options: SqlOptions & TextOutputOptions = {}): Reported<{ text?: string }> {
    return this.schemaSql(apps, { ...options, drops: true });
  }

  /** Rolls these apps back to zero and installs them again. It doesn't ask first. */
  reset(apps: string[], options: StartOverOptions = {}): Reported<MigrateReport> {
    return this.run(async (context) => (await import('../commands/reset.js')).reset(context, apps, options));
  }

  /** Empties the apps' tables, reloads initial data and runs the handlers. It doesn't ask first. */
  flush(options: StartOverOptions = {}): Reported<FlushReport> {
    return this.run(async (context) => (await import('../commands/flush.js')).flush(context, options));
  }

  /** Loads fixtures in one transaction. */
  loaddata(labels: string[], options: LoaddataOptions = {}): Reported<LoadReport> {
    return this.run(async (context) => (await import('../commands/loaddata.js')).loaddata(context, labels, options));
  }

  /** Dumps these apps and models, or every app, from one snapshot. */
  dumpdata(labels: string[] = [], options: DumpdataOptions = {}): Reported<ExportReport> {
    return this.run(async (context) => (await import('../commands/dumpdata.js')).dumpdata(context, labels, options));
  }

  /** Dumps some rows of a model, with all that they refer to. */
  dumpObject(model: string, options: DumpObjectOptions): Reported<ExportReport> {
    return this.run(async (context) =>
      (await import('../commands/dump-object.js')).dumpObject(context, model, options),
    );
  }

  /** Runs a recipe from `customDumps`. */
  customDump(name: string, pks: unknown[], options: DumpOptions = {}): Reported<ExportReport> {
    return this.run(async (context) =>
      (await import('../commands/custom-dump.js')).customDump(context, name, pks, options),
    );
  }

  /** Joins fixtures, keeping the first of each set of duplicates. */
  mergeFixtures(files: string[], options: OutputOptions = {}): Reported<MergeReport> {
    return this.offline(async (setting) =>
      (await import('../commands/fixture-tools.js')).mergeFixtures(setting, files, options),
    );
  }

  /** Puts these models' records first. */
  reorderFixtures(file: string, models: string[], options: OutputOptions = {}): Reported<ExportReport> {
    return this.offline(async (setting) =>
      (await import('../commands/fixture-tools.js')).reorderFixtures(setting, file, models, options),
    );
  }

  /** Writes a module that creates some rows, with all that they refer to. */
  modeler(models: string[], options: ModelerOptions = {}): Reported<ExportReport> {
    return this.run(async (context) => (await import('../codegen/generate.js')).modeler(context, models, options));
  }

  /** Writes a module that creates every row of these apps and models, without their generated ids. */
  dumpscript(labels: string[], options: CodeOptions = {}): Reported<ExportReport> {
    return this.run(async (context) => (await import('../codegen/generate.js')).dumpscript(context, labels, options));
  }

  /** Runs scripts in one transaction. */
  runscript(names: string[], options: RunscriptOptions = {}): Reported<{ scripts: ScriptResult[] }> {
    return this.run(async (context) => ({
      scripts: await (await import('../commands/runscript.js')).runscript(context, names, options),
    }));
  }

  /** Adds an app's folders, and its name to the knexfile. */
  startapp(name: string): Reported<ScaffoldReport> {
    return this.offline(async ({ config }) => (await import('../scaffold/scaffold.js')).startapp(config, name));
  }

  /** Adds an empty migration to an app. */
  makemigration(app: string, name: string): Reported<ScaffoldReport> {
    return this.offline(async ({ config }) =>
      (await import('../scaffold/scaffold.js')).makemigration(config, app, name),
    );
  }

  /** Closes its connections, unless the knex instance is the caller's. */
  async close(): Promise<void> {
    if (this.connection instanceof Database) await this.connection.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function openDatabase({ knex, connectionFault, alias, knexfile, source }: ProjectConfig): Promise<Database> {
  if (connectionFault) return Promise.reject(connectionFault);
  if (knex.connection || knex.connectionPool) return Database.open(knex);
  const problem = knexfile
    ? `${source} gives no connection for the database "${alias}".`
    : 'There is no knexfile here.';
  const remedy = 'connection' in knex ? 'Set the variable that it reads' : 'Set one';
  return Promise.reject(
    new SeedError(`${problem} ${knexfile ? remedy : 'Run seed init, set DATABASE_URL'}, or pass --url.`),
  );
}

export async function openProject(options: ProjectOptions = {}): Promise<Project> {
  const config = await loadProjectConfig(options);
  config.environment.exportIfAlone();
  const connection = await (options.knex ? Database.adopt(options.knex) : openDatabase(config)).catch(
    (error: unknown) => {
      if (error instanceof SeedError && !options.knex) return error;
      throw error;
    },
  );
  return new Project(config, connection, options);
}
