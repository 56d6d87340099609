// The errors for a database that cannot be reached, and for work that was cut short.
import type { ConnectionSettings } from '../config/connection/settings.js';
import { HIDDEN } from '../errors/secrets.js';
import { isInDoubt, messageOf, SeedError } from '../errors/seed-error.js';
import { sentence } from '../errors/wording.js';
import { connectFailureOf, driverMessageOf, isDriverMissing } from '../knex/internals.js';
import type { Backend } from './backend.js';

/** A password this short may be an ordinary word of the message, such as the user's or the database's name. */
const SHORT_PASSWORD_LENGTH = 8;

/** OpenSSL's words. mysql2 replaces the error's code with one of its own. */
const UNKNOWN_AUTHORITY = /self.signed certificate|unable to (verify the first|get (local )?issuer) certificate/;

/** The error for a knex instance that could not be made, which is when knex loads the driver. */
export function cannotOpenError(error: unknown, backend: Backend): SeedError {
  const explained = backend.explainDriver?.(error);
  if (explained) return explained;
  const isMissing = isDriverMissing(error);
  const message = isMissing
    ? `The driver for this database is missing. Run: ${backend.installCommand()}`
    : messageOf(error);
  return new SeedError(message, { code: isMissing ? 'SEED_CONNECTION' : 'SEED_SETTINGS', cause: error });
}

interface ConnectAttempt {
  /** The database's name and place. */
  description: string;
  password: unknown;
  /** What to do next, with a space before it. */
  advice: string;
}

export function cannotConnectError(error: unknown, { description, password, advice }: ConnectAttempt): SeedError {
  const reason = connectFailureOf(error);
  const canHide = typeof password === 'string' && password.length > SHORT_PASSWORD_LENGTH;
  const safeReason = canHide ? reason.replaceAll(password, HIDDEN) : reason;
  // An error whose message holds the password must not travel on as the cause.
  const cause = safeReason === reason ? error : undefined;
  const message = `Cannot connect to ${description}: ${sentence(safeReason)}${advice}`;
  return new SeedError(message, { code: 'SEED_CONNECTION', cause });
}

/** What to do about a failure to connect, if that is known. `settings` is called only where the advice needs them. */
export function adviceOnConnecting(
  error: unknown,
  backend: Backend,
  settings: () => ConnectionSettings,
): string | undefined {
  if (backend.isUnknownDatabase?.(error)) return creationAdvice(settings().database, backend);
  if (backend.authorityParameter && UNKNOWN_AUTHORITY.test(connectFailureOf(error))) {
    return `Give the certificate of the authority that signed the server's: add ${backend.authorityParameter}=<file> to the URL, or set ssl.ca in the knexfile's connection.`;
  }
  return backend.connectAdvice?.(error);
}

function creationAdvice(name: unknown, backend: Backend): string {
  const quotedName = typeof name === 'string' && name ? backend.sql.quote(name) : '<name>';
  return `If the name is right, create the database first: create database ${quotedName};`;
}

class Disconnected extends SeedError {}

/** An error that says that the connection was lost, if that is among the causes of `error`. Otherwise `error` itself. */
export function explainDisconnect(error: unknown, backend: Backend, describe: () => string): unknown {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof Disconnected) return error;
    if (!backend.isDisconnect(cause)) continue;
    const reason = driverMessageOf(cause);
    const code = isInDoubt(error) ? 'SEED_COMMIT_UNKNOWN' : 'SEED_CONNECTION';
    return new Disconnected(`The connection to ${describe()} was lost: ${sentence(reason)}`, { code, cause: error });
  }
  return error;
}

/** The error for an abort signal's reason. */
export function stopError(reason: unknown): SeedError {
  if (reason instanceof SeedError) return reason;
  return new SeedError('Interrupted.', { code: 'SEED_INTERRUPTED', cause: reason });
}

/**
 * A stop breaks off statements, so it is the true cause of whatever `error` came after it. If it broke off a commit,
 * `error` stays among the causes: nobody may go on to say that the work was rolled back.
 */
export function explainStop(error: unknown, stop: SeedError): SeedError {
  if (!isInDoubt(error)) return stop;
  if (error instanceof SeedError && error.code === 'SEED_COMMIT_UNKNOWN') return error;
  return new SeedError(stop.message, { code: 'SEED_COMMIT_UNKNOWN', cause: error });
}
