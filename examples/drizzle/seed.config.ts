import { defineConfig } from 'postmigrate';

export default defineConfig({
  seed: {
    migrator: { command: 'drizzle-kit migrate', files: ['drizzle'] },
    initialData: 'keep-edits',
    // In a schema of their own, seed's tables are no drift.
    ledgerSchema: 'seed',
    defaults: { updatedAt: () => new Date() },
  },
});
