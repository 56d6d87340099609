import test from 'ava';
import { isChosen } from './servers.js';
import { BACKENDS, isReachable, TestProject } from './test-project.js';

export * from './test-project.js';

/** Declares a test for each of these databases. `needs` is false if something else that it needs is missing. */
export function on(backends, title, implementation, { needs = true } = {}) {
  for (const backend of [backends].flat()) {
    const declare = isChosen(backend) && isReachable(backend) && needs ? test.serial : test.serial.skip;
    declare(`${backend}: ${title}`, async (t) => implementation(t, await TestProject.create(t, backend)));
  }
}

export const onEach = (title, implementation, options) => on(BACKENDS, title, implementation, options);

/** For what doesn't depend on the database. */
export const onSqlite = (title, implementation, options) => on('sqlite3', title, implementation, options);
