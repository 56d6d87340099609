import type { Command } from 'commander';
import type { PullOptions } from '../../commands/pull.js';
import { count } from '../../errors/wording.js';
import { withKeyHidden } from '../../load/report.js';
import { showRowName } from '../../load/show-change.js';
import type { PulledRow, PullReport, SkippedEdit } from '../../pull/report.js';
import { parseQuery } from '../arguments.js';
import { examples } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

interface Flags extends PullOptions {
  json?: boolean;
}

const VERBS = { change: 'changed', add: 'added', remove: 'removed' };

const placeOf = (row: PulledRow | SkippedEdit): string => `${row.source ? `${row.source}: ` : ''}${showRowName(row)}`;

function describeSkipped(edit: SkippedEdit): string {
  const advice = edit.conflict ? " That is a conflict, and --force writes the database's value into the file." : '';
  return `${placeOf(edit)}: ${edit.field ?? 'the row'} was not pulled: ${edit.reason}.${advice}`;
}

function showDiff(terminal: Terminal, diff: string): void {
  const { bold, green, red } = terminal.colours;
  const coloured = (line: string, index: number): string => {
    if (index < 2) return bold(line);
    if (line.startsWith('+')) return green(line);
    return line.startsWith('-') ? red(line) : line;
  };
  terminal.print(diff.replace(/\n$/, '').split('\n').map(coloured).join('\n'));
}

function closingLine({ files, skipped }: PullReport, { dryRun }: Flags): string {
  const left = skipped.length > 0 ? ` ${count(skipped.length, 'edit')} cannot be pulled.` : '';
  if (files.length === 0) return skipped.length > 0 ? `No file was changed.${left}` : 'There is nothing to pull.';
  return `${dryRun ? 'Would write' : 'Wrote'} ${files.map(({ file }) => file).join(', ')}.${left}`;
}

function showPull(terminal: Terminal, report: PullReport, flags: Flags): void {
  const { rows, skipped, files } = report;
  if (flags.json) terminal.printJson({ ...report, rows: rows.map(withKeyHidden), skipped: skipped.map(withKeyHidden) });
  else if (flags.dryRun) for (const { diff } of files) showDiff(terminal, diff);
  else {
    for (const row of rows) {
      terminal.log(`${placeOf(row)}: ${[VERBS[row.action], row.fields.join(', ')].join(' ').trim()}`);
    }
  }
  for (const edit of skipped) terminal.warn(describeSkipped(edit));
  terminal.log(closingLine(report, flags));
}

export function define(command: Command, terminal: Terminal): void {
  command
    .argument('[app[.model]...]', "only these (default: every record's row); a named model's new rows come in too")
    .option('-q, --query <json>', 'lookups that the rows must meet', parseQuery)
    .option('--force', "write the database's side of a conflict too")
    .option('--dry-run', 'print the diff, and write nothing')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('seed pull --url "$PRODUCTION_URL" --dry-run', 'seed pull shop.plan'))
    .action((labels: string[], flags: Flags) =>
      exportFromProject(terminal, async (project) => showPull(terminal, await project.pull(labels, flags), flags)),
    );
}
