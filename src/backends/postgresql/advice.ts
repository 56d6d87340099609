// What to do about the server's errors that don't say so themselves.
import { messageOf } from '../../errors/seed-error.js';

export function statementAdvice(error: unknown): string | undefined {
  if (!messageOf(error).includes('column used by a view')) return undefined;
  return 'Drop the view first, with DROP VIEW IF EXISTS. If an on-change hook made it, that hook will make it again.';
}
