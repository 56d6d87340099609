// Prints what a dry run would do, and what a rehearsed upgrade did.
import type { UpgradeReport } from '../commands/upgrade/rehearse.js';
import { count } from '../errors/wording.js';
import type { MigrateReport } from '../install/report.js';
import { tally } from '../load/describe.js';
import type { FieldChange, LoadReport, RowChange } from '../load/report.js';
import { joinLists, showLinks, showRowName, showValues } from '../load/show-change.js';
import { HOW_TO_SETTLE } from './conflict-advice.js';
import { VERBOSITY, type Colours, type Terminal } from './terminal.js';

/** Below verbosity 2, how many rows of one model and action are shown, and how many notes on what is unknown. */
const SHORT_LIST_LENGTH = 10;

const ROW_STYLES = {
  add: { mark: '+', colour: 'green' },
  change: { mark: '~', colour: 'yellow' },
  keep: { mark: '=', colour: 'dim' },
  conflict: { mark: '!', colour: 'magenta' },
  prune: { mark: '-', colour: 'red' },
} as const;

export const HOOK_REASONS = {
  new: 'it has not run on this table',
  changed: 'its text has changed',
  gone: 'something that it made is gone',
  always: 'it runs every time',
  undo: 'it stands on what is being reverted',
};

export const RUN_MIGRATOR = 'run the migrator, which may have new migrations';

/** How a plan is printed. `limit` is how many items of one kind are shown. */
interface Style {
  colours: Colours;
  limit: number;
}

const listLimit = ({ verbosity }: Terminal): number => (verbosity >= VERBOSITY.detail ? Infinity : SHORT_LIST_LENGTH);

function fieldLines(action: RowChange['action'], change: FieldChange, { colours, limit }: Style): string[] {
  const { green, red } = colours;
  const { field } = change;
  const links = showLinks(change, limit);
  const isWritten = action === 'add' || action === 'change';
  if (links && isWritten) {
    const lines = [
      links.removed && red(`- ${field}: ${links.removed}`),
      links.added && green(`+ ${field}: ${links.added}`),
    ];
    return lines.filter(Boolean);
  }
  if (links) {
    const sides = [links.added && `also has ${links.added}`, links.removed && `lacks ${links.removed}`];
    return [`  ${field}: the links stay, though the fixture ${sides.filter(Boolean).join(' and ')}`];
  }
  const [oldValue, newValue] = showValues(change);
  if (action === 'add') return [green(`+ ${field}: ${newValue}`)];
  if (action === 'change') return [red(`- ${field}: ${oldValue}`), green(`+ ${field}: ${newValue}`)];
  return [`  ${field}: ${oldValue} stays, and the fixture has ${newValue}`];
}

function rowLines(row: RowChange, style: Style): string[] {
  const { action, source, fields, reason } = row;
  const { colours } = style;
  const { mark, colour } = ROW_STYLES[action];
  const explanation = reason ? `: ${reason}` : '';
  const title = colours[colour](`${mark} ${action} ${showRowName(row)}${explanation}`);
  const place = source ? `  ${colours.dim(source)}` : '';
  const details = fields.flatMap((change) => fieldLines(action, change, style));
  return [`  ${title}${place}`, ...details.map((line) => `      ${line}`)];
}

/** Prints a load's counts, then its rows with their changed fields. */
export function showRows(terminal: Terminal, title: string, { rows, models }: LoadReport): void {
  const { colours } = terminal;
  terminal.print(colours.bold(`${title}: ${tally(models)}`));
  const limit = listLimit(terminal);
  const totalByKind = new Map<string, number>();
  for (const row of joinLists(rows)) {
    const kind = `${row.action} in ${row.model}`;
    const total = (totalByKind.get(kind) ?? 0) + 1;
    totalByKind.set(kind, total);
    if (total <= limit) terminal.print(rowLines(row, { colours, limit }).join('\n'));
  }
  for (const [kind, total] of totalByKind) {
    if (total > limit) terminal.print(`  … and ${count(total - limit, 'more row')} to ${kind}, which -v 2 shows`);
  }
}

function showSection(terminal: Terminal, title: string, lines: string[]): void {
  if (lines.length === 0) return;
  terminal.print([terminal.colours.bold(title), ...lines.map((line) => `  ${line}`)].join('\n'));
}

function unknownLines(notes: string[], limit: number): string[] {
  const lines = notes.slice(0, limit).map((note) => `? ${note}`);
  if (notes.length > limit) lines.push(`… and ${notes.length - limit} more, which -v 2 shows`);
  return lines;
}

function showSteps(terminal: Terminal, report: MigrateReport): void {
  const { green, red } = terminal.colours;
  const migrationLines = report.migrations.map(({ app, name, direction }) =>
    direction === 'up' ? green(`+ apply ${app}.${name}`) : red(`- revert ${app}.${name}`),
  );
  if (report.migrator?.pending) migrationLines.push(green(`+ ${RUN_MIGRATOR}`));
  const hookLines = report.hooks.map(({ file, reason }) => {
    const action = reason === 'undo' ? red(`- undo ${file}`) : green(`+ run ${file}`);
    return `${action}: ${HOOK_REASONS[reason]}`;
  });

  showSection(terminal, 'Migrations', migrationLines);
  showSection(terminal, 'Hooks', hookLines);
  if (report.initialData.models.length > 0) showRows(terminal, 'Initial data', report.initialData);
}

/** Prints the plan of `migrate --dry-run`. */
export function showPlan(terminal: Terminal, report: MigrateReport): void {
  showSteps(terminal, report);
  showSection(terminal, 'Unknown', unknownLines(report.unknown, listLimit(terminal)));
  if (!report.upToDate) return;
  const { conflicts } = report;
  const unsettled = `There is nothing to write, but ${count(conflicts, 'conflict')} to settle.\n${HOW_TO_SETTLE}`;
  terminal.print(conflicts > 0 ? unsettled : 'The database is up to date.');
}

/** Prints what `check --from` found. Its faults go to stderr, with the others. */
export function showUpgrade(terminal: Terminal, { from, commit, result, unsettled, differences }: UpgradeReport): void {
  if (!result) return;
  terminal.print(terminal.colours.bold(`Upgrade from ${from} (${commit.slice(0, 7)})`));
  showSteps(terminal, result);
  if (result.upToDate) terminal.print('The upgrade has no migration, changed hook or row to write.');
  showSection(terminal, 'The upgrade does not settle, and the next migrate would', unsettled);
  showSection(terminal, 'Differences from a fresh install', differences ?? []);
  if (differences?.length === 0) terminal.print('The result is the same as a fresh install.');
}
