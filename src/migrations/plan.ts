import { appNamed, type App } from '../config/apps.js';
import { SeedError } from '../errors/seed-error.js';
import type { OfflineContext } from '../models/context.js';
import type { MigrationFile, MigrationFiles } from './files.js';
import type { Goal } from './goal.js';
import type { AppliedMigration } from './history.js';

export interface Step {
  file: MigrationFile;
  direction: 'up' | 'down';
}

/** The way from where the migrations stand to a goal. */
export interface MigrationPlan {
  /** Applied migrations that must go, newest first. */
  revert: MigrationFile[];
  /** Migrations that must then be there, in order. Those that have been applied already are passed over. */
  apply: MigrationFile[];
}

/** One app's migrations: those in its folders, beside those that the database has had. */
export class AppMigrations {
  constructor(
    readonly app: App,
    readonly files: MigrationFile[],
    /** The position of each applied migration, by its name. */
    readonly applied: Map<string, number>,
  ) {}

  /** The names of applied migrations that have no file. */
  get missing(): string[] {
    const names = new Set(this.files.map(({ name }) => name));
    return [...this.applied.keys()].filter((name) => !names.has(name));
  }

  /** Pending migrations that sort before an applied one. */
  get outOfOrder(): MigrationFile[] {
    const last = this.files.findLastIndex(({ name }) => this.applied.has(name));
    return this.files.filter(({ name }, i) => i < last && !this.applied.has(name));
  }

  get pending(): MigrationFile[] {
    return this.files.filter(({ name }) => !this.applied.has(name));
  }

  /**
   * The migrations that a later release has applied, oldest first. They have no file, ran after every file that has run,
   * and sort after every file that has not. Names alone would not do: a squashed migration sorts before those that it
   * replaces, and so may one from a merged branch.
   */
  get later(): string[] {
    const { pending } = this;
    const missing = new Set(this.missing);
    const inOrder = this.appliedList.sort((a, b) => a.position - b.position).map(({ name }) => name);
    const lastWithFile = inOrder.findLastIndex((name) => !missing.has(name));
    return inOrder.slice(lastWithFile + 1).filter((name) => pending.every((file) => file.name < name));
  }

  get appliedList(): Applied[] {
    return [...this.applied].map(([name, position]) => ({ owner: this, name, position }));
  }
}

interface Applied {
  owner: AppMigrations;
  name: string;
  position: number;
}

const dependsOnAny = (app: App, others: App[]): boolean => others.some(({ name }) => app.dependsOn.includes(name));

/** Where every app's migrations stand. It reads and writes nothing. */
export class MigrationState {
  readonly apps: AppMigrations[];
  /** The app of the newest migration, if the project doesn't list it. A later release may have added that app. */
  readonly laterApp: string | undefined;
  private lastPosition: number;

  constructor(files: MigrationFiles, history: AppliedMigration[]) {
    this.apps = [...files].map(([app, appFiles]) => {
      const applied = history.filter((entry) => entry.app.toLowerCase() === app.name.toLowerCase());
      return new AppMigrations(app, appFiles, new Map(applied.map(({ name, position }) => [name, position])));
    });
    this.lastPosition = history.reduce((last, { position }) => Math.max(last, position), 0);
    const newest = history.find(({ position }) => position === this.lastPosition);
    this.laterApp = newest && !appNamed([...files.keys()], newest.app) ? newest.app : undefined;
  }

  of(app: App): AppMigrations {
    return this.apps.find((migrations) => migrations.app === app) as AppMigrations;
  }

  isApplied({ app, name }: MigrationFile): boolean {
    return this.of(app).applied.has(name);
  }

  markApplied({ app, name }: MigrationFile): void {
    this.lastPosition++;
    this.of(app).applied.set(name, this.lastPosition);
  }

  markReverted({ app, name }: MigrationFile): void {
    this.of(app).applied.delete(name);
  }

  /** Apps that are not at their last migration, or would not be after `plan`. */
  behind(plan: MigrationPlan = { revert: [], apply: [] }): App[] {
    const reverted = new Set(plan.revert);
    const wanted = new Set(plan.apply);
    const endsApplied = (file: MigrationFile): boolean =>
      wanted.has(file) || (this.isApplied(file) && !reverted.has(file));
    return this.apps.filter(({ files }) => !files.every(endsApplied)).map(({ app }) => app);
  }

  /** What running the plan would do, in order. */
  stepsOf({ revert, apply }: MigrationPlan): Step[] {
    const reverted = new Set(revert);
    const pending = apply.filter((file) => reverted.has(file) || !this.isApplied(file));
    return [
      ...revert.map((file): Step => ({ file, direction: 'down' })),
      ...pending.map((file): Step => ({ file, direction: 'up' })),
    ];
  }

  plan({ app, kept }: Goal): MigrationPlan {
    if (!app) return { revert: [], apply: this.apps.flatMap(({ files }) => files) };
    if (!kept) return { revert: [], apply: this.neededBy([app]) };
    const needed = this.neededBy([app]).filter((file) => file.app !== app || kept.includes(file));
    // Going backwards is no reason to bring the app's dependencies up to date.
    const goesForwards = kept.some((file) => !this.isApplied(file));
    return { revert: this.toRevert([app], kept), apply: goesForwards ? needed : [] };
  }

  /** The migrations of these apps and of all that they depend on. */
  neededBy(apps: App[]): MigrationFile[] {
    const isNeeded = (app: App): boolean => apps.some((other) => other === app || other.dependsOn.includes(app.name));
    return this.apps.filter(({ app }) => isNeeded(app)).flatMap(({ files }) => files);
  }

  /**
   * All of these apps' applied migrations but `kept`, newest first. Apps that depend on them lose what they applied
   * since then, which may rest on what is being reverted.
   */
  toRevert(apps: App[], kept: MigrationFile[] = []): MigrationFile[] {
    const keptNames = new Set(kept.map(({ name }) => name));
    const target = kept.at(-1)?.name ?? '';
    const goneBeforeTarget = new Set(apps.flatMap((app) => this.of(app).missing).filter((name) => name <= target));
    const applied = apps.flatMap((app) => this.of(app).appliedList);
    const reverted = applied.filter(({ name }) => !keptNames.has(name) && !goneBeforeTarget.has(name));
    if (reverted.length === 0) return [];

    const since = kept.length > 0 ? Math.min(...reverted.map(({ position }) => position)) : 0;
    const dependents = this.apps.filter(({ app }) => !apps.includes(app) && dependsOnAny(app, apps));
    const takenAlong = dependents.flatMap(({ appliedList }) => appliedList).filter(({ position }) => position > since);
    return [...reverted, ...takenAlong].sort((a, b) => b.position - a.position).map(fileToRevert);
  }

  warn({ config, log }: OfflineContext): void {
    const mayLackFiles = config.knex.migrations?.disableMigrationsListValidation;
    for (const { app, missing, outOfOrder } of this.apps) {
      for (const name of mayLackFiles ? [] : missing) {
        log.warn(`${app.name}.${name} has been applied, but its file is gone.`);
      }
      for (const { shown } of outOfOrder) {
        log.warn(`${shown} is new, but sorts before a migration that has been applied, so it runs out of order.`);
      }
    }
  }
}

function fileToRevert({ owner, name }: Applied): MigrationFile {
  const file = owner.files.find((candidate) => candidate.name === name);
  if (file) return file;
  throw new SeedError(`${owner.app.name}.${name} cannot be reverted, because its file is gone. Nothing was reverted.`, {
    code: 'SEED_MIGRATION',
  });
}
