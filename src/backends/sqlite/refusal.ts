import { codeOf, messageOf } from '../../errors/seed-error.js';
import { columnsNamed, type Table } from '../schema.js';
import { columnsMentioned, type Refusal } from '../session.js';

export function refusalOf(error: unknown, table: Table): Refusal | undefined {
  const [code, message] = [codeOf(error) ?? '', messageOf(error)];
  if (!/^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/.test(code)) return undefined;
  const kind = /UNIQUE|PRIMARYKEY/.test(code) ? 'unique' : code.endsWith('FOREIGNKEY') ? 'reference' : 'value';
  const listed = message
    .replace(/^.*?failed: /, '')
    .split(', ')
    .map((name) => name.slice(table.name.length + 1));
  return { kind, message, columns: columnsNamed(table, listed) ?? columnsMentioned(table, message) };
}
