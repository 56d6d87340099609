import { Kysely, MysqlDialect } from 'kysely';
import { createPool } from 'mysql2';

export const connect = (url) => new Kysely({ dialect: new MysqlDialect({ pool: createPool(url) }) });

export const listRoles = (db) => db.selectFrom('role').selectAll().orderBy('code').execute();
