// The errors for what a database's own client would obey in a script, and we don't.
import { errorAt, type Place, type SeedError } from '../../errors/seed-error.js';

export function clientCommandError(place: Place, command: string, client: string): SeedError {
  const problem = `${command} is a command of the ${client} client, not SQL. Remove it from the hook.`;
  return errorAt(place, problem, { code: 'SEED_HOOK' });
}

export function databaseSwitchError(place: Place, command: string): SeedError {
  const problem =
    `${command} switches to another database, which a hook may not do. ` +
    'Remove it, and choose the database with --database or --url.';
  return errorAt(place, problem, { code: 'SEED_HOOK' });
}
