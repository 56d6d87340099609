// Other tools' migrations and seeds have knex's folders and exports, but expect another argument than knex.
import { readFileSync } from 'node:fs';

const importOf = (name: string): RegExp => new RegExp(String.raw`\b(from|import|require)\s*\(?\s*['"]${name}['"/]`);

/** What only that tool's modules have. Code in plain JavaScript may import nothing from its tool. */
const SIGNS: Record<string, RegExp[]> = {
  Kysely: [importOf('kysely'), /\)\s*\.execute(TakeFirst\w*)?\(\s*\)/],
  Sequelize: [/\bqueryInterface\b/],
  TypeORM: [/\bimplements MigrationInterface\b/],
  'node-pg-migrate': [importOf('node-pg-migrate'), /\bpgm\.\w+\(/],
};

/** The tool that a module was written for, if that is plainly not knex. */
export function otherToolOf(file: string): string | undefined {
  const code = readFileSync(file, 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '');
  if (/\bknex\b/i.test(code)) return undefined;
  return Object.entries(SIGNS).find(([, patterns]) => patterns.some((pattern) => pattern.test(code)))?.[0];
}
