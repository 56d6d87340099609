import type { Command } from 'commander';
import type { MigrateOptions } from '../../commands/migrate.js';
import { UsageError } from '../../errors/seed-error.js';
import { count } from '../../errors/wording.js';
import type { MigrateReport } from '../../install/report.js';
import type { Project } from '../../project/project.js';
import { HOW_TO_SETTLE } from '../conflict-advice.js';
import { EXIT } from '../exit-codes.js';
import { collect, examples, withAllTenants, withConfirm, withLockTimeout, type AllTenantsFlags } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

/** The flags that decide what is printed, and the exit code. */
interface Output {
  check?: boolean;
  strict?: boolean;
  json?: boolean;
}

interface Flags extends MigrateOptions, AllTenantsFlags, Output {
  acceptHook?: string[];
}

function closingLine({ upToDate, conflicts, aheadApps }: MigrateReport): string {
  if (conflicts > 0) return `Done, with ${count(conflicts, 'conflict')} left to settle.\n${HOW_TO_SETTLE}`;
  if (aheadApps.length > 0) return `Done, without ${aheadApps.join(', ')}: the database has had a later release.`;
  return upToDate ? 'Nothing was out of date.' : 'Done.';
}

/** With nobody to ask, the rollback goes ahead. */
async function confirmTakenAlong(terminal: Terminal, place: string, migrations: string[]): Promise<void> {
  if (!terminal.isInteractive) return;
  const heading = `This also reverts migrations of other apps in ${place}:`;
  await terminal.confirmOrThrow([heading, ...migrations.map((label) => `  ${label}`)].join('\n'));
}

function failsCheck({ upToDate, conflicts }: MigrateReport, { check = false, strict = false }: Output): boolean {
  return check && (!upToDate || (strict && conflicts > 0));
}

// A deploy prints neither JSON nor a plan, so their modules are loaded only on demand.
async function printable(report: MigrateReport): Promise<MigrateReport> {
  const { withSecretsHidden } = await import('../../load/report.js');
  return { ...report, initialData: withSecretsHidden(report.initialData) };
}

async function migrateOne(
  terminal: Terminal,
  project: Project,
  options: MigrateOptions,
  output: Output,
): Promise<void> {
  const place = (): string =>
    typeof options.tenant === 'string' ? `the tenant "${options.tenant}"` : project.database.description;
  const report = await project.migrate({
    ...options,
    confirmTakenAlong: (migrations) => confirmTakenAlong(terminal, place(), migrations),
  });
  if (failsCheck(report, output)) terminal.exitCode = EXIT.outOfDate;
  if (output.json) {
    terminal.printJson(await printable(report));
  } else if (options.dryRun) {
    const { showPlan } = await import('../show-plan.js');
    showPlan(terminal, report);
  } else {
    terminal.log(closingLine(report));
  }
}

/** Asks one question at a time, and each only once, however many tenants it is about. */
function confirmOnce(terminal: Terminal): (migrations: string[]) => Promise<void> {
  const answers = new Map<string, Promise<void>>();
  return (migrations) => {
    const question = migrations.join();
    const ask = (): Promise<void> => confirmTakenAlong(terminal, 'the tenants', migrations);
    const answer = answers.get(question) ?? Promise.allSettled(answers.values()).then(ask);
    answers.set(question, answer);
    return answer;
  };
}

async function migrateAllTenants(
  terminal: Terminal,
  project: Project,
  options: MigrateOptions,
  output: Output,
): Promise<void> {
  const { showMigrated, showPlans, showProblems } = await import('../show-tenants.js');
  const report = await project.migrate({
    ...options,
    allTenants: true,
    // Several tenants' handlers cannot share the terminal.
    interactive: false,
    confirmTakenAlong: confirmOnce(terminal),
  });
  if (report.tenants.some((result) => result.ok && failsCheck(result.report, output))) {
    terminal.exitCode = EXIT.outOfDate;
  }
  if (output.json) {
    const tenants = report.tenants.map(async (result) =>
      result.ok ? { ...result, report: await printable(result.report) } : result,
    );
    terminal.printJson({ ...report, tenants: await Promise.all(tenants) });
  } else if (options.dryRun) {
    showPlans(terminal, report);
  } else {
    showMigrated(terminal, report);
  }
  showProblems(terminal, report);
}

export function define(command: Command, terminal: Terminal): void {
  withAllTenants(withConfirm(withLockTimeout(command)))
    .argument('[app]', 'only this app, with those it needs or that need it')
    .argument('[target]', 'the migration to go forwards or backwards to, or "zero"')
    .option('--dry-run', 'print the plan, and write nothing')
    .option('--check', 'like --dry-run, but exit 3 if a migration, hook or row is out of date')
    .option('--strict', 'with --check, exit 3 for a conflict or a held-back record too')
    .option('--json', 'print the plan or the result as JSON')
    .option('--fake', 'record migrations and hooks as done, and run nothing')
    .option('--accept-hook <file>', "record a hook's present text as done, without running it", collect)
    .option('--force', "take the fixture's side where keep-edits or prune would keep an edit")
    .option('--retry', 'run again a step that a dead run left half applied')
    .option('--allow-downgrade', "install this release's hooks and data though the database has seen a later one")
    .option('--switch-env', 'accept another environment than the one that the database remembers')
    .addHelpText(
      'after',
      examples(
        'seed migrate',
        'seed migrate --dry-run',
        'seed migrate blog 0002',
        'seed migrate blog zero',
        'seed migrate --all-tenants --jobs 8',
      ),
    )
    .action((app: string | undefined, target: string | undefined, flags: Flags) => {
      if (flags.strict && !flags.check) throw new UsageError('--strict needs --check.');
      const { acceptHook, check, strict, json, allTenants, ...given } = flags;
      const options = { ...given, ...terminal.signalHandlerOptions, app, target, acceptHooks: acceptHook };
      const migrateThese = allTenants ? migrateAllTenants : migrateOne;
      return withProject(terminal, (project) =>
        migrateThese(terminal, project, { ...options, dryRun: given.dryRun ?? check }, { check, strict, json }),
      );
    });
}
