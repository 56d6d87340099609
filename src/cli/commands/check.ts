import { Option, type Command } from 'commander';
import type { CheckOptions, CheckReport } from '../../commands/check.js';
import { messageOf } from '../../errors/seed-error.js';
import { count } from '../../errors/wording.js';
import { withSecretsHidden } from '../../load/report.js';
import { checkMarkdown } from '../check-markdown.js';
import { EXIT } from '../exit-codes.js';
import { examples } from '../options.js';
import { showUpgrade } from '../show-plan.js';
import { VERBOSITY, type Terminal } from '../terminal.js';
import { withProject } from '../with-project.js';

interface Flags extends CheckOptions {
  json?: boolean;
  format?: 'text' | 'markdown';
}

/** Sends what users' modules print to stderr, so that stdout has the report alone. */
async function withStdoutReserved<Result>(work: () => Promise<Result>): Promise<Result> {
  const { stdout, stderr } = process;
  const write = stdout.write.bind(stdout);
  stdout.write = stderr.write.bind(stderr);
  try {
    return await work();
  } finally {
    stdout.write = write;
  }
}

async function runCheck(terminal: Terminal, { from }: CheckOptions): Promise<CheckReport & { warnings: string[] }> {
  let report!: CheckReport & { warnings: string[] };
  // With --from there is a copy of a commit to remove, so a signal must not simply kill the process.
  const handleSignals = from === undefined ? 'if-cancellable' : 'always';
  await withProject(
    terminal,
    async (project) => {
      report = await project.check({ from });
    },
    { handleSignals },
  );
  return report;
}

function withoutSecrets(report: CheckReport): CheckReport {
  const { upgrade } = report;
  if (!upgrade?.result) return report;
  const result = { ...upgrade.result, initialData: withSecretsHidden(upgrade.result.initialData) };
  return { ...report, upgrade: { ...upgrade, result } };
}

async function check(terminal: Terminal, flags: Flags): Promise<void> {
  const { json, format } = flags;
  const run = (): ReturnType<typeof runCheck> => runCheck(terminal, flags);
  const report = await (json || format === 'markdown' ? withStdoutReserved(run) : run()).catch((error: unknown) => {
    const failure = { fixtures: [], faults: [messageOf(error)], warnings: [] };
    if (format === 'markdown') terminal.print(checkMarkdown(failure));
    throw error;
  });

  const { faults, fixtures, upgrade } = report;
  if (faults.length > 0) terminal.exitCode = EXIT.failure;
  if (json) terminal.printJson(withoutSecrets(report));
  else if (format === 'markdown') terminal.print(checkMarkdown(report));
  else if (upgrade) showUpgrade(terminal, upgrade);
  if (!json) for (const fault of faults) terminal.log(fault, VERBOSITY.always);

  const tried = count(fixtures.length, 'fixture') + (upgrade ? ` and the upgrade from ${upgrade.from}` : '');
  terminal.log(`Tried ${tried}, and found ${describeFindings(report)}.`);
}

function describeFindings({ faults, upgrade }: CheckReport): string {
  if (faults.length > 0) return count(faults.length, 'fault');
  const hasNotes = upgrade !== undefined && [...upgrade.unsettled, ...(upgrade.differences ?? [])].length > 0;
  return hasNotes ? 'no fault, but something to review' : 'nothing wrong';
}

export function define(command: Command, terminal: Terminal): void {
  const format = new Option('--format <format>', 'markdown gives a comment for a pull request')
    .choices(['text', 'markdown'])
    .conflicts('json');
  command
    .option('--from <git ref>', 'also install that commit, and upgrade it with the working tree')
    .addOption(format)
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('seed check', 'seed check --from origin/main --format markdown'))
    .action((flags: Flags) => check(terminal, flags));
}
