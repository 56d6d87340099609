// The tables in which this package, knex and other migrators keep their records. None of them is a model.
import type { Column, ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { ProjectConfig } from '../config/project-config.js';
import { bareName, isLedgerTable } from './names.js';

/** Names that only a migrator would choose, in lower case. */
const HISTORY_NAMES = new Set([
  '_prisma_migrations',
  '__drizzle_migrations',
  'kysely_migration',
  'kysely_migration_lock',
  'typeorm_metadata',
  'sequelizemeta',
  'sequelizedata',
  'mikro_orm_migrations',
  'pgmigrations', // node-pg-migrate
  'adonis_schema',
  'adonis_schema_versions',
  'schema_migrations', // dbmate, golang-migrate, Rails and Supabase
  'ar_internal_metadata', // Rails
  'flyway_schema_history',
  'databasechangelog', // Liquibase
  'databasechangeloglock',
  'atlas_schema_revisions',
  'goose_db_version',
  'alembic_version',
  'django_migrations',
  '_sqlx_migrations',
  '__diesel_schema_migrations',
  '__efmigrationshistory',
]);

/** A name that a history may have, by default or by a setting, and that a user's own table may have as well. */
const POSSIBLE_HISTORY = /migrat|schema_(version|history)/;

/** Such a table is a history only if it has exactly one tool's columns. A type is given where names alone are common. */
const HISTORY_COLUMNS: Record<string, RegExp> = {
  TypeORM: /^id \S+, name \S+, timestamp bigint$/,
  Drizzle: /^created_at (bigint|numeric), hash \S+, id \S+$/,
  Kysely: /^name \S+, timestamp (varchar|character)$/,
  "Kysely's lock": /^id \S+, is_locked \S+$/,
  Flyway: /^checksum .*, execution_time .*, installed_rank /,
  Laravel: /^batch \S+, id \S+, migration \S+$/,
  'db-migrate': /^id \S+, name \S+, run_on \S+$/,
  'postgres-migrations': /^executed_at \S+, hash \S+, id \S+, name \S+$/,
};

/** The columns in the order of their names, each with the first word of its type. */
function spellColumns(columns: Column[]): string {
  const spelt = columns.map(({ name, type }) => {
    const typeName = /^\w+/.exec(type.name)?.[0].replace(/^int8$/, 'bigint');
    return `${name.toLowerCase()} ${typeName}`;
  });
  return spelt.sort().join(', ');
}

function isKnexTable(bare: string, { knex }: ProjectConfig): boolean {
  const history = bare.replace(/_lock$/, '');
  return history === 'knex_migrations' || history === knex.migrations?.tableName?.toLowerCase();
}

/** An entry in `seed.models` says that a table is the project's own, whatever it looks like. */
function isConfigured(bare: string, { settings }: ProjectConfig): boolean {
  return Object.entries(settings.models ?? {}).some(([label, { table }]) => bareName(table ?? label) === bare);
}

/** Without `columns`, only the name decides. */
export function isBookkeepingTable(name: string, config: ProjectConfig, columns?: Column[]): boolean {
  const bare = bareName(name);
  if (isLedgerTable(bare) || isKnexTable(bare, config)) return true;
  const hasHistoryColumns = (): boolean =>
    columns !== undefined && Object.values(HISTORY_COLUMNS).some((pattern) => pattern.test(spellColumns(columns)));
  const isHistory = HISTORY_NAMES.has(bare) || (POSSIBLE_HISTORY.test(bare) && hasHistoryColumns());
  return isHistory && !config.loadsHistories && !isConfigured(bare, config);
}

/** The tables that can be models. It reads columns only where a name leaves that in doubt. */
export async function withoutBookkeeping(
  session: Session,
  tables: ListedTable[],
  config: ProjectConfig,
): Promise<ListedTable[]> {
  const candidates = tables.filter(({ name }) => !isBookkeepingTable(name, config));
  const inDoubt = candidates.map(({ name }) => name).filter((name) => POSSIBLE_HISTORY.test(bareName(name)));
  if (inDoubt.length === 0) return candidates;
  const schema = await session.catalog.readSchema(inDoubt);
  return candidates.filter(({ name }) => !isBookkeepingTable(name, config, schema.get(name)?.columns));
}
