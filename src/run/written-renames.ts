import { readFileSync } from 'node:fs';
import path from 'node:path';
import { isFile } from '../config/files.js';
import type { MigrationFile } from '../migrations/files.js';
import { local, TableStatements } from './table-statements.js';

const RENAME_CALL = /\.renameTable\(\s*['"`]([^'"`]+)['"`]\s*,\s*['"`]([^'"`]+)['"`]/g;
const RENAME_SQL = /\b(?:alter|rename)\s+table\s[^;'\n]+/gi;

/**
 * A rename that knex ran, or a person finished, was not heard. The migrations' text still shows it. This gives a
 * function from a table's name to all that it may have been given since, nearest first.
 */
export function writtenRenames(root: string, files: MigrationFile[]): (table: string) => string[] {
  const pairs = files.flatMap(({ shown }) => {
    const file = path.resolve(root, shown);
    const source = isFile(file) ? readFileSync(file, 'utf8') : '';
    const calls = [...source.matchAll(RENAME_CALL)].map(([, from = '', to = '']) => [local(from), local(to)]);
    const statements = [...source.matchAll(RENAME_SQL)].flatMap(([sql]) => {
      const heard = new TableStatements();
      heard.hear({ sql });
      return [...heard.renamed].map(([to, from]) => [from, to]);
    });
    return [...calls, ...statements] as [from: string, to: string][];
  });
  return (table) => {
    const names = new Set([local(table)]);
    for (const name of names) for (const [from, to] of pairs) if (from === name) names.add(to);
    return [...names].slice(1);
  };
}
