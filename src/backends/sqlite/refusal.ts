import { codeOf, messageOf } from '../../errors/seed-error.js';
import { columnsMentioned, type Refusal } from '../refusal.js';
import { columnsNamed, type Table } from '../schema.js';

/** A broken constraint, a value of the wrong type for a row id, and a value that is too large. */
const REFUSAL_CODE = /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/;

function kindOf(code: string): Refusal['kind'] {
  if (code.includes('UNIQUE') || code.includes('PRIMARYKEY')) return 'unique';
  return code.endsWith('FOREIGNKEY') ? 'reference' : 'value';
}

/** The columns in a message such as "UNIQUE constraint failed: post.blog, post.slug". */
function listedColumnNames(message: string, table: Table): string[] {
  const qualifiedNames = message.replace(/^.*?failed: /, '').split(', ');
  return qualifiedNames.map((name) => name.slice(`${table.name}.`.length));
}

/** Why SQLite refused a row of the table, or nothing if the error is not about the row. */
export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const code = codeOf(error);
  if (code === undefined || !REFUSAL_CODE.test(code)) return undefined;
  const message = messageOf(error);
  const columns = columnsNamed(table, listedColumnNames(message, table)) ?? columnsMentioned(table, message);
  return { kind: kindOf(code), message, columns };
}
