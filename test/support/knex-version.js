import { createRequire } from 'node:module';

const { version } = createRequire(import.meta.url)('knex/package.json');

/** Whether the installed knex is this release, such as `3.2`, or a later one. */
export const hasKnex = (release) => version.localeCompare(release, 'en', { numeric: true }) >= 0;
