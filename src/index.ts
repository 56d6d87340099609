import type { Project, ProjectOptions } from './project/project.js';

export { configFromUrl } from './config/connection/url.js';
export { onPostMigrate, onPreMigrate, type PostMigrateEvent, type PreMigrateEvent } from './config/signals.js';
export { defineConfig, type ModelSettings, type SeedConfig, type SeedSettings } from './config/types.js';
export type { SeedEvent } from './errors/log.js';
export { SeedError } from './errors/seed-error.js';
export { getOrCreate, getOrCreateTogether } from './codegen/request.js';
export type { LoadReport, RowChange } from './load/report.js';
export type { MigrateOptions, MigrateReport } from './commands/migrate.js';
export type { StatusReport } from './commands/status.js';
export type { Project, ProjectOptions };

/** Reads a project's configuration. It connects only when a command needs to. */
export async function openProject(options: ProjectOptions = {}): Promise<Project> {
  // Every knexfile imports this module, so the rest is loaded only for a program that uses it.
  return (await import('./project/project.js')).openProject(options);
}
