import { Log } from '../errors/log.js';
import { openProject } from '../project/project.js';
import { makeTestDatabase, type TestDatabase, type TestDatabaseOptions } from './test-database.js';

export type { TestDatabase, TestDatabaseOptions };

/** Gives a database of its own, with the project installed and `fixtures` loaded. The install is done once and copied. */
export async function createTestDatabase({
  fixtures = [],
  ...options
}: TestDatabaseOptions = {}): Promise<TestDatabase> {
  await using project = await openProject(options);
  const { config, database } = project;
  return await config.environment.run(() => makeTestDatabase({ config, database, log: new Log() }, fixtures));
}
