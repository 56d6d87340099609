// During a rollout, a replica with an earlier release's files may start after the new release has been installed.
import type { App } from '../config/apps.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import type { MigrationPlan, MigrationState } from '../migrations/plan.js';
import type { Run, View } from '../run/run.js';

export interface DowngradeOptions {
  /** Install this release's hooks and data, though the database has seen a later one. */
  allowDowngrade?: boolean;
}

/** What shows that the database has had a later release than the project's files. */
export interface LaterRelease {
  /** The apps that the run must leave alone. */
  apps: App[];
  /** A sentence with no full stop. */
  evidence: string;
  /** The names of the apps among them that have no migration files at all, and may have been removed. */
  emptyApps?: string[];
}

/** The part of a database's state that shows which releases it has had. */
interface ReleaseState extends View {
  migrations: { state: MigrationState };
  isReconciled: boolean;
}

const DOWNGRADE_ADVICE = 'For a deliberate rollback, pass --allow-downgrade.';

function releaseOf({ settings }: ProjectConfig): number | undefined {
  return settings.release === undefined ? undefined : Number(settings.release);
}

/** Whether these files are an old replica's, and for which apps. It costs no query. */
export function findLaterRelease(
  state: ReleaseState,
  { allowDowngrade }: DowngradeOptions = {},
): LaterRelease | undefined {
  if (allowDowngrade) return undefined;
  const { config, records, migrations } = state;
  const release = releaseOf(config);
  const seen = records.release;
  if (release !== undefined && seen !== undefined && release < seen) {
    return { apps: config.apps, evidence: `The database has seen release ${seen}, and this is release ${release}` };
  }

  // Under a release number that is not too low, a pending migration is new, whatever its name sorts before.
  const ahead = migrations.state.apps.filter(
    ({ later, pending }) => later.length > 0 && (release === undefined || pending.length === 0),
  );
  if (ahead.length === 0) return undefined;
  const names = ahead.map(({ app, later }) => `${app.name}.${later.at(-1)}`).join(' and ');
  // Only the later release's files can say what became of a table, or of a step that it died in.
  const isUnfinished = !state.isReconciled || records.interrupted !== undefined;
  return {
    apps: isUnfinished ? config.apps : ahead.map(({ app }) => app),
    evidence: `The database has had ${names}, from a later release than these files`,
    emptyApps: ahead.filter(({ files }) => files.length === 0).map(({ app }) => app.name),
  };
}

/** Says what the run leaves alone, or that it cannot tell whether it should. */
export function announceRelease({ config, records, log }: View, later: LaterRelease | undefined): void {
  if (later) warnOfSkipping(log, later);
  else if (records.release !== undefined && releaseOf(config) === undefined) {
    log.warn(
      `The database has seen release ${records.release}, but seed.release is not set, so these files count as the latest. ` +
        'To stop using the setting, run seed migrate --allow-downgrade once.',
    );
  }
}

function warnOfSkipping(log: Log, { apps, evidence, emptyApps = [] }: LaterRelease): void {
  const names = apps.map(({ name }) => name).join(', ');
  const removalAdvice = emptyApps.map((name) => ` If you have removed ${name}, take it out of seed.apps.`).join('');
  log.warn(
    `${evidence}. As an old replica, migrate skips the migrations, hooks and initial data of ${names}. ${DOWNGRADE_ADVICE}${removalAdvice}`,
  );
}

/** For a command that would put an earlier release's rows or tables in the place of a later one's. */
export function refuseIfLater(later: LaterRelease | undefined): void {
  if (!later) return;
  throw new SeedError(`${later.evidence}. ${DOWNGRADE_ADVICE} Nothing was changed.`, { code: 'SEED_MIGRATION' });
}

/** The plan without the skipped apps' pending migrations, which the later release has squashed or rolled back. */
export function planBeside(later: LaterRelease | undefined, plan: MigrationPlan): MigrationPlan {
  if (!later) return plan;
  if (plan.revert.some(({ app }) => later.apps.includes(app))) refuseIfLater(later);
  return { ...plan, apply: plan.apply.filter(({ app }) => !later.apps.includes(app)) };
}

/** Raises the release that the database has seen. Only a downgrade lowers it. */
export async function recordRelease({ config, ledger }: Run, { allowDowngrade }: DowngradeOptions): Promise<void> {
  const release = releaseOf(config);
  const seen = ledger.records.release;
  if (release === seen) return;
  const isHigher = release !== undefined && (seen === undefined || release > seen);
  if (isHigher || allowDowngrade) await ledger.commit(() => ledger.setRelease(release));
}
