import type { Command } from 'commander';
import type { MigrateOptions } from '../../commands/migrate.js';
import { EXIT } from '../exit-codes.js';
import { examples, withLockTimeout } from '../options.js';
import type { Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

interface Flags extends MigrateOptions {
  check?: boolean;
  json?: boolean;
}

export function define(command: Command, terminal: Terminal): void {
  withLockTimeout(command)
    .argument('[app]', 'only this app, with those it needs or that need it')
    .argument('[target]', 'the migration to go forwards or backwards to, or "zero"')
    .option('--dry-run', 'print the plan, and write nothing')
    .option('--check', 'like --dry-run, but exit 3 if a migration, hook or row is out of date')
    .option('--json', 'print the plan or the result as JSON')
    .option('--fake', 'record migrations and hooks as done, and run nothing')
    .option('--force', "take the fixture's side where keep-edits or prune would keep an edit")
    .option('--retry', 'run again a step that a dead run left half applied')
    .addHelpText(
      'after',
      examples('seed migrate', 'seed migrate --dry-run', 'seed migrate blog 0002', 'seed migrate blog zero'),
    )
    .action((app: string | undefined, target: string | undefined, { check, json, ...options }: Flags) =>
      withProject(terminal, async (project) => {
        const dryRun = options.dryRun ?? check;
        const report = await project.migrate({ ...options, ...terminal.signalHandlerOptions, app, target, dryRun });
        if (check && !report.upToDate) terminal.exitCode = EXIT.outOfDate;
        // A deploy prints neither JSON nor a plan, so their modules are loaded only on demand.
        if (json) {
          const { withSecretsHidden } = await import('../../load/report.js');
          terminal.printJson({ ...report, initialData: withSecretsHidden(report.initialData) });
        } else if (dryRun) {
          const { showPlan } = await import('../show-plan.js');
          showPlan(terminal, report);
        } else {
          terminal.log(report.upToDate ? 'Nothing was out of date.' : 'Done.');
        }
      }),
    );
}
