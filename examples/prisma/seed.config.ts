import { randomUUID } from 'node:crypto';
import { defineConfig } from 'postmigrate';

export default defineConfig({
  seed: {
    migrator: { command: 'prisma migrate deploy', files: ['prisma/migrations'] },
    initialData: 'keep-edits',
    timestamps: 'iso',
    // Prisma's client fills these, and the database doesn't.
    defaults: { id: () => randomUUID(), updatedAt: () => new Date() },
  },
});
