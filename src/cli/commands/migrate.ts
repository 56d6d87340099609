import { withSecretsHidden } from '../../load/report.js';
import type { MigrateOptions } from '../../commands/migrate.js';
import { example, withLockTimeout } from '../options.js';
import type { Define } from '../program.js';

type Options = MigrateOptions & { check?: boolean; json?: boolean };

export const define: Define = (command, terminal) =>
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
      example('seed migrate', 'seed migrate --dry-run', 'seed migrate blog 0002', 'seed migrate blog zero'),
    )
    .action((app: string | undefined, target: string | undefined, { check, json, ...options }: Options) =>
      terminal.withProject(async (project) => {
        const dryRun = options.dryRun ?? check;
        const report = await project.migrate({ ...options, ...terminal.mood, app, target, dryRun });
        if (check && !report.upToDate) terminal.exitCode = 3;
        if (json) terminal.printJson({ ...report, initialData: withSecretsHidden(report.initialData) });
        else if (dryRun) (await import('../show-plan.js')).showPlan(terminal, report);
        else terminal.say(report.upToDate ? 'Nothing was out of date.' : 'Done.');
      }),
    );
