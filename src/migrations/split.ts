// When one app becomes several, the history moves from knex's table to the ledger.
import { SeedError } from '../errors/seed-error.js';
import { count, shorten } from '../errors/wording.js';
import { namedModels, type View } from '../run/run.js';
import type { MigrationFile } from './files.js';
import { KnexHistory } from './knex-history.js';
import type { MigrationPlan, MigrationState } from './plan.js';

/** The position of each migration in knex's history, by its name. */
async function knexPositions(view: View): Promise<Map<string, number>> {
  const applied = await view.read((session) => new KnexHistory(view).read(session));
  return new Map(applied.map(({ name, position }) => [name, position]));
}

/** Refuses to run again what knex's history shows was run before the project had a list of apps. */
export async function refuseToRepeatKnex(view: View, state: MigrationState): Promise<void> {
  const { singleApp, settings } = view.config;
  if (singleApp || settings.migrator || state.apps.some(({ applied }) => applied.size > 0)) return;
  const positions = await knexPositions(view);
  const repeated = state.apps.flatMap(({ files }) => files).filter(({ name }) => positions.has(name));
  const [example] = repeated;
  if (!example) return;
  throw new SeedError(
    `knex's own history has ${count(repeated.length, 'migration')} of these apps, such as ${example.shown}. ` +
      'If the database is up to date, record them with: seed migrate --fake',
    { code: 'SEED_MIGRATION' },
  );
}

/**
 * The plan for `--fake`, in the order in which knex's history has the migrations, since a rollback goes by that order.
 * It also warns of the tables that no app owns from here on.
 */
export async function inKnexOrder(view: View, state: MigrationState, plan: MigrationPlan): Promise<MigrationPlan> {
  if (view.config.singleApp || plan.revert.length > 0) return plan;
  const positions = await knexPositions(view);
  if (!state.stepsOf(plan).some(({ file }) => positions.has(file.name))) return plan;
  const unowned = namedModels(view).all.filter(({ app }) => !app);
  if (unowned.length > 0) {
    const labels = shorten(unowned.map(({ label }) => label).join(', '), 200);
    view.log.warn(
      `No app owns ${labels}, so no app's policy applies there. Give each a "table" setting under its app's label.`,
    );
  }
  const positionOf = ({ name }: MigrationFile): number => positions.get(name) ?? Number.MAX_SAFE_INTEGER;
  return { ...plan, apply: plan.apply.toSorted((a, b) => positionOf(a) - positionOf(b)) };
}
