import { defineConfig } from 'postmigrate';

const url = process.env.DATABASE_URL;

export default defineConfig({
  client: url?.startsWith('postgres') ? 'pg' : url?.startsWith('mysql') ? 'mysql2' : 'better-sqlite3',
  connection: url || { filename: 'dev.sqlite3' },
  useNullAsDefault: true,
  seed: {
    apps: ['auth', { name: 'blog', dependsOn: ['auth'] }],
    models: {
      'auth.user': { mask: { email: 'email', password: '!' } },
      // Editors may rename a category, and one that leaves the fixture is removed.
      'blog.category': { initialData: 'keep-edits', prune: true },
    },
  },
});
