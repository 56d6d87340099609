import { defineConfig } from 'prisma/config';

export default defineConfig({
  schema: 'prisma/schema.prisma',
  datasource: { url: process.env.DATABASE_URL },
  // Prisma would otherwise take seed's tables for drift.
  experimental: { externalTables: true },
  tables: { external: ['seed_hooks', 'seed_meta', 'seed_migrations', 'seed_rows', 'seed_tables'] },
});
