// TEMPORARY until project.ts imports these from their own files.
export type { SqlOptions, SqlText } from '../install/sql-text.js';
export { sqlall } from './sqlall.js';
export { sqlcustom, type SqlcustomOptions } from './sqlcustom.js';
