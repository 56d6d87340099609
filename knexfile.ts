import { configFromUrl, defineConfig } from 'postmigrate';

// The demo takes this with !env. A real project would have it in .env, or among its deploy's secrets.
process.env.WRITER_EMAIL ??= 'writer@example.com';

export default defineConfig({
  ...configFromUrl(process.env.DATABASE_URL || 'sqlite:dev.sqlite3'),
  seed: {
    apps: ['auth', { name: 'blog', dependsOn: ['auth'] }],
    environments: {
      development: { fixtures: ['demo', 'archive'] },
      test: {},
      production: { protected: true },
    },
    models: {
      'auth.user': {
        mask: { email: 'email', password: '!' },
        // People change their own passwords, and keep the groups that an admin has put them in.
        fieldPolicies: { password: 'insert-only', groups: 'merge' },
      },
      // Editors may rename a category but not move it, and one that leaves the fixture is removed.
      'blog.category': { initialData: 'keep-edits', fieldPolicies: { parent: 'overwrite' }, prune: true },
    },
  },
});
