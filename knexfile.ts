import { configFromUrl, defineConfig } from 'postmigrate';

export default defineConfig({
  ...configFromUrl(process.env.DATABASE_URL || 'sqlite:dev.sqlite3'),
  seed: {
    apps: ['auth', { name: 'blog', dependsOn: ['auth'] }],
    models: {
      'auth.user': { mask: { email: 'email', password: '!' } },
      // Editors may rename a category, and one that leaves the fixture is removed.
      'blog.category': { initialData: 'keep-edits', prune: true },
    },
  },
});
