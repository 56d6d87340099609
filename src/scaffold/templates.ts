// The text of the files that the scaffolding commands write.

/** How a project's modules are written. */
export interface ModuleStyle {
  extension: string;
  commonJs: boolean;
}

/** The code inside a migration's two functions. */
type MigrationBodies = Record<'up' | 'down', string>;

const isTypeScript = ({ extension }: ModuleStyle): boolean => extension.endsWith('ts');

const importLine = (style: ModuleStyle, names: string): string =>
  style.commonJs ? `const { ${names} } = require('postmigrate');` : `import { ${names} } from 'postmigrate';`;

export const knexfile = (style: ModuleStyle): string => `${importLine(style, 'configFromUrl, defineConfig')}

export default defineConfig({
  ...configFromUrl(process.env.DATABASE_URL || 'sqlite:dev.sqlite3'),
  seed: {
    apps: ['blog'],
  },
});
`;

export function migration(style: ModuleStyle, bodies: MigrationBodies): string {
  const signature = isTypeScript(style) ? '(knex: Knex): Promise<void>' : '(knex)';
  const functions = Object.entries(bodies).map(([name, body]) =>
    style.commonJs
      ? `exports.${name} = async function ${signature} {\n${body}\n};\n`
      : `export async function ${name}${signature} {\n${body}\n}\n`,
  );
  const imports = isTypeScript(style) ? ["import type { Knex } from 'knex';\n"] : [];
  return [...imports, ...functions].join('\n');
}

export const FIRST_MIGRATION = {
  up: `  await knex.schema.createTable('blog_tag', (table) => {
    table.increments('id');
    table.string('slug', 50).notNullable().unique();
    table.string('name', 100).notNullable();
  });`,
  down: "  await knex.schema.dropTable('blog_tag');",
};

export const emptyMigration = (tablePrefix: string): MigrationBodies => ({
  up: `  // await knex.schema.createTable('${tablePrefix}example', (table) => { table.increments('id'); });`,
  down: `  // await knex.schema.dropTable('${tablePrefix}example');`,
});

export const FIRST_HOOK = `-- This runs once, after the table blog_tag has been made.
CREATE VIEW blog_tag_names AS SELECT name FROM blog_tag;

-- seed:down
DROP VIEW blog_tag_names;
`;

export const FIRST_FIXTURE = `# Every migrate brings these rows up to date. They are matched by slug, the table's unique key.
blog.tag:
  - { slug: news, name: News }
  - { slug: guides, name: Guides }
`;

export const management = (style: ModuleStyle, app: string): string => `${importLine(style, 'onPostMigrate')}

// This runs at the end of every migrate. The event also has \`knex\`, for rows that take code to make.
onPostMigrate('${app}', ({ createdModels, verbosity }) => {
  if (verbosity > 0 && createdModels.length > 0) console.error(\`New in ${app}: \${createdModels.join(', ')}\`);
});
`;
