import { defineConfig } from 'postmigrate';

export default defineConfig({
  seed: {
    migrator: { command: 'kysely migrate:latest --no-outdated-check', files: ['migrations'] },
    initialData: 'keep-edits',
  },
});
