import { hidePasswords } from './secrets.js';

const BRAND = Symbol.for('postmigrate.SeedError');

/** A failure that the user can act on. Its message says where, what, and what to do next. */
export class SeedError extends Error {
  override readonly name: string = 'SeedError';
  /** @internal */
  readonly [BRAND] = true;

  constructor(message: string, options?: ErrorOptions) {
    super(hidePasswords(message), options);
  }

  /** @internal A project may load a second copy of this package, whose errors are ours too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== SeedError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return value instanceof Error && BRAND in value;
  }
}

/** The arguments make no sense, whatever the project and the database hold. */
export class UsageError extends SeedError {}

/** A value that its column cannot hold. The message is the reason alone; whoever catches it knows the place. */
export class ValueError extends Error {}

/** The connection broke while a commit was on its way, so nobody can say whether the server carried it out. */
export class CommitInDoubt extends Error {}

export function messageOf(error: unknown): string {
  // Node reports a host with several addresses as one error with an empty message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** The same failure, with a last line that says what became of the work. */
export function withOutcome(error: unknown, outcome: string): SeedError {
  if (error instanceof UsageError) return error;
  const line = isInDoubt(error) ? 'That was during the commit, so either all of the work was saved or none.' : outcome;
  return new SeedError(`${messageOf(error)}\n${line}`, { cause: error });
}

const isInDoubt = (error: unknown): boolean =>
  error instanceof CommitInDoubt || (error instanceof Error && isInDoubt(error.cause));
