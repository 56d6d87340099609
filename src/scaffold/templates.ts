/** How a project's modules are written. */
export interface Dialect {
  extension: string;
  commonJs: boolean;
}

const isTyped = ({ extension }: Dialect): boolean => extension.endsWith('ts');

const importing = (dialect: Dialect, names: string): string =>
  dialect.commonJs ? `const { ${names} } = require('postmigrate');` : `import { ${names} } from 'postmigrate';`;

export const knexfile = (dialect: Dialect): string => `${importing(dialect, 'configFromUrl, defineConfig')}

export default defineConfig({
  ...configFromUrl(process.env.DATABASE_URL || 'sqlite:dev.sqlite3'),
  seed: {
    apps: ['blog'],
  },
});
`;

export function migration(dialect: Dialect, bodies: Record<'up' | 'down', string>): string {
  const signature = isTyped(dialect) ? '(knex: Knex): Promise<void>' : '(knex)';
  const functions = Object.entries(bodies).map(([name, body]) =>
    dialect.commonJs
      ? `exports.${name} = async function ${signature} {\n${body}\n};\n`
      : `export async function ${name}${signature} {\n${body}\n}\n`,
  );
  return [...(isTyped(dialect) ? ["import type { Knex } from 'knex';\n"] : []), ...functions].join('\n');
}

export const FIRST_MIGRATION = {
  up: `  await knex.schema.createTable('blog_tag', (table) => {
    table.increments('id');
    table.string('slug', 50).notNullable().unique();
    table.string('name', 100).notNullable();
  });`,
  down: "  await knex.schema.dropTable('blog_tag');",
};

export const emptyMigration = (prefix: string): Record<'up' | 'down', string> => ({
  up: `  // await knex.schema.createTable('${prefix}example', (table) => { table.increments('id'); });`,
  down: `  // await knex.schema.dropTable('${prefix}example');`,
});

export const FIRST_HOOK = `-- This runs once, after the table blog_tag has been made.
CREATE VIEW blog_tag_names AS SELECT name FROM blog_tag;

-- seed:down
DROP VIEW blog_tag_names;
`;

export const FIRST_FIXTURE = `# Every migrate brings these rows up to date. They are matched by slug, the table's unique key.
- model: blog.tag
  fields: { slug: news, name: News }
- model: blog.tag
  fields: { slug: guides, name: Guides }
`;

export const management = (dialect: Dialect, app: string): string => `${importing(dialect, 'onPostMigrate')}

// This runs at the end of every migrate. The event also has \`knex\`, for rows that take code to make.
onPostMigrate('${app}', ({ createdModels, verbosity }) => {
  if (verbosity > 0 && createdModels.length > 0) console.error(\`New in ${app}: \${createdModels.join(', ')}\`);
});
`;
