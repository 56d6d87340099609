// The environment that a database is in, and what a command needs before it may write there.
import { isDeepStrictEqual } from 'node:util';
import { checkEnvironmentName, environmentSettings } from '../config/environments.js';
import { SeedError } from '../errors/seed-error.js';
import type { RememberedEnvironment } from '../ledger/format.js';
import { LedgerRecords } from '../ledger/records.js';
import type { Context } from '../models/context.js';
import type { Run, View } from '../run/run.js';

export interface ConfirmOptions {
  /** The database's name, or a SQLite file's base name. It lifts `protected` for this command. */
  confirm?: string;
}

export interface SwitchOptions {
  /** Accept an environment other than the one that the database remembers. */
  switchEnv?: boolean;
}

/** A context whose `env` has been settled, with what the database remembers. */
interface Placed extends Context, Pick<View, 'read'> {
  records: { environment: RememberedEnvironment | undefined };
}

/** The context in the environment that was asked for, else in the one that the database remembers. */
export function inEnvironment(context: Context, remembered: RememberedEnvironment | undefined): Context {
  const { config } = context;
  checkEnvironmentName(config);
  if (!config.settings.environments || config.env !== undefined || !remembered) return context;
  return { ...context, config: { ...config, env: remembered.name } };
}

/** Whether the run's environment is another than the database's. */
export function isElsewhere({ config, records }: Placed): boolean {
  const remembered = records.environment;
  return config.settings.environments !== undefined && remembered !== undefined && remembered.name !== config.env;
}

export function describeMismatch({ config, records }: Placed): string {
  return (
    `The database is in the environment "${records.environment?.name}", and this run is in "${config.env}". ` +
    'If that is meant, as for a copy of another database, run seed migrate --switch-env.'
  );
}

/** Refuses a run in another environment than the database's, unless it is to switch. */
export function checkEnvironment(placed: Placed, { switchEnv }: SwitchOptions = {}): void {
  const { config, records, log } = placed;
  checkEnvironmentName(config, 'The database remembers that name. To give it another, pass --env and --switch-env.');
  if (switchEnv) return;
  if (isElsewhere(placed)) {
    throw new SeedError(`${describeMismatch(placed)} Nothing was changed.`, { code: 'SEED_ENVIRONMENT' });
  }
  // These may be the files of a release from before the setting, so the run goes on.
  if (records.environment && !config.settings.environments) {
    log.warn(
      `The database is in the environment "${records.environment.name}", but seed.environments is not set. ` +
        'To stop using the setting, run seed migrate --switch-env once.',
    );
  }
}

/** The name of the database's environment, if that is protected. The settings count before what is remembered. */
function protectedAsRemembered({ config, records: { environment } }: Placed): string | undefined {
  if (!environment) return undefined;
  const settings = environmentSettings(config, environment.name) ?? environment;
  return settings.protected ? environment.name : undefined;
}

/** The name of the database's environment or of the run's, if either is protected. */
export function protectedEnvironment(placed: Placed): string | undefined {
  const { config } = placed;
  return protectedAsRemembered(placed) ?? (environmentSettings(config)?.protected ? config.env : undefined);
}

/** Refuses `action` in a protected environment, unless the database is named. A wrong name is refused anywhere. */
export async function checkConfirmed(placed: Placed, { confirm }: ConfirmOptions, action?: string): Promise<void> {
  const { database } = placed;
  const environment = protectedEnvironment(placed);
  const isNeeded = action !== undefined && environment !== undefined;
  if (!isNeeded && confirm === undefined) return;
  const names = await placed.read((session) => database.backend.namesOf(session.connection));
  if (confirm !== undefined && names.includes(confirm)) return;
  const problem =
    confirm === undefined
      ? `The environment "${environment}" is protected, so ${action} needs --confirm ${names[0]}.`
      : `--confirm names "${confirm}", but this is ${database.description}.`;
  throw new SeedError(`${problem} Nothing was changed.`, { code: 'SEED_ENVIRONMENT' });
}

/** `leaving it`, if the switch takes the database out of a protected environment. */
export function leavingAction(placed: Placed, { switchEnv }: SwitchOptions): string | undefined {
  const isLeaving = switchEnv === true && (isElsewhere(placed) || !placed.config.settings.environments);
  return isLeaving && protectedAsRemembered(placed) !== undefined ? 'leaving it' : undefined;
}

async function readRemembered({ config, database }: Context): Promise<RememberedEnvironment | undefined> {
  if (database.isAbsent) return undefined;
  try {
    const { environment } = await database.session((session) => LedgerRecords.read(session, config));
    return environment;
  } catch (error) {
    // Without the setting, a script needs no right to read the ledger.
    if (config.settings.environments) throw error;
    return undefined;
  }
}

/** The same checks for a command that takes no lock. With no `action`, it needs no `confirm`. */
export async function enterEnvironment(given: Context, options: ConfirmOptions, action?: string): Promise<Context> {
  const environment = await readRemembered(given);
  const context = inEnvironment(given, environment);
  const read: View['read'] = (work) => context.database.session(work);
  const placed = { ...context, read, records: { environment } };
  checkEnvironment(placed);
  await checkConfirmed(placed, options, action);
  return context;
}

/** Has the database remember the run's environment. Without the setting, only a switch makes it forget. */
export async function recordEnvironment({ config, ledger, log }: Run, { switchEnv }: SwitchOptions): Promise<void> {
  const { env: name } = config;
  const remembered = ledger.records.environment;
  const settings = environmentSettings(config);
  const environment = settings && name !== undefined ? { name, protected: settings.protected ?? false } : undefined;
  if (isDeepStrictEqual(environment, remembered) || (!environment && !switchEnv)) return;
  await ledger.commit(() => ledger.setEnvironment(environment));
  if (environment && name !== remembered?.name) log.info(`The database is now in the environment "${name}"`);
}
