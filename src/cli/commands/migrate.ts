import type { Command } from 'commander';
import type { MigrateOptions } from '../../commands/migrate.js';
import { UsageError } from '../../errors/seed-error.js';
import { count } from '../../errors/wording.js';
import type { MigrateReport } from '../../install/report.js';
import type { Project } from '../../project/project.js';
import { EXIT } from '../exit-codes.js';
import { collect, examples, withConfirm, withLockTimeout } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

interface Flags extends MigrateOptions {
  acceptHook?: string[];
  check?: boolean;
  strict?: boolean;
  json?: boolean;
}

function closingLine({ upToDate, conflicts, aheadApps }: MigrateReport): string {
  if (conflicts > 0) return `Done, with ${count(conflicts, 'conflict')} left to settle.`;
  if (aheadApps.length > 0) return `Done, without ${aheadApps.join(', ')}: the database has had a later release.`;
  return upToDate ? 'Nothing was out of date.' : 'Done.';
}

/** With nobody to ask, the rollback goes ahead. */
async function confirmTakenAlong(terminal: Terminal, project: Project, migrations: string[]): Promise<void> {
  if (!terminal.isInteractive) return;
  const heading = `This also reverts migrations of other apps in ${project.database.description}:`;
  await terminal.confirmOrThrow([heading, ...migrations.map((label) => `  ${label}`)].join('\n'));
}

export function define(command: Command, terminal: Terminal): void {
  withConfirm(withLockTimeout(command))
    .argument('[app]', 'only this app, with those it needs or that need it')
    .argument('[target]', 'the migration to go forwards or backwards to, or "zero"')
    .option('--dry-run', 'print the plan, and write nothing')
    .option('--check', 'like --dry-run, but exit 3 if a migration, hook or row is out of date')
    .option('--strict', 'with --check, exit 3 for a conflict or a held-back record too')
    .option('--json', 'print the plan or the result as JSON')
    .option('--fake', 'record migrations and hooks as done, and run nothing')
    .option('--accept-hook <file>', 'accept an edit to a once hook, without running it', collect)
    .option('--force', "take the fixture's side where keep-edits or prune would keep an edit")
    .option('--retry', 'run again a step that a dead run left half applied')
    .option('--allow-downgrade', "install this release's hooks and data though the database has seen a later one")
    .option('--switch-env', 'accept another environment than the one that the database remembers')
    .addHelpText(
      'after',
      examples('seed migrate', 'seed migrate --dry-run', 'seed migrate blog 0002', 'seed migrate blog zero'),
    )
    .action(
      (app: string | undefined, target: string | undefined, { acceptHook, check, strict, json, ...options }: Flags) => {
        if (strict && !check) throw new UsageError('--strict needs --check.');
        return withProject(terminal, async (project) => {
          const dryRun = options.dryRun ?? check;
          const report = await project.migrate({
            ...options,
            ...terminal.signalHandlerOptions,
            app,
            target,
            dryRun,
            acceptHooks: acceptHook,
            confirmTakenAlong: (migrations) => confirmTakenAlong(terminal, project, migrations),
          });
          const hasWork = !report.upToDate || (strict && report.conflicts > 0);
          if (check && hasWork) terminal.exitCode = EXIT.outOfDate;
          // A deploy prints neither JSON nor a plan, so their modules are loaded only on demand.
          if (json) {
            const { withSecretsHidden } = await import('../../load/report.js');
            terminal.printJson({ ...report, initialData: withSecretsHidden(report.initialData) });
          } else if (dryRun) {
            const { showPlan } = await import('../show-plan.js');
            showPlan(terminal, report);
          } else {
            terminal.log(closingLine(report));
          }
        });
      },
    );
}
