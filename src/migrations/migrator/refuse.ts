import type { ProjectConfig } from '../../config/project-config.js';
import { SeedError } from '../../errors/seed-error.js';

/** For what works only with knex's migrations. `instead` is a sentence of advice. */
export function refuseUnderMigrator({ settings }: ProjectConfig, subject: string, instead: string): void {
  if (!settings.migrator) return;
  throw new SeedError(`${subject} needs knex's migrations, and here seed.migrator makes the schema. ${instead}`, {
    code: 'SEED_USAGE',
  });
}
