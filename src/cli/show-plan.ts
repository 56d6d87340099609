import { count } from '../errors/wording.js';
import { tally } from '../load/describe.js';
import type { LoadReport, RowChange } from '../load/report.js';
import { rowName } from '../models/row-name.js';
import type { MigrateReport } from '../commands/migrate.js';
import { showField } from '../values/write.js';
import type { Colours, Terminal } from './terminal.js';

/** How many rows of one model and one fate are shown, below verbosity 2. */
const ROWS_SHOWN = 10;

const MARKS = {
  add: ['+', 'green'],
  change: ['~', 'yellow'],
  keep: ['=', 'dim'],
  conflict: ['!', 'magenta'],
  prune: ['-', 'red'],
} as const;
const WHY = {
  new: 'it has not run on this table',
  changed: 'its text has changed',
  always: 'it runs every time',
  undo: 'it stands on what is being reverted',
};

function rowLines({ action, model, key, source, fields, reason }: RowChange, colours: Colours): string[] {
  const [mark, colour] = MARKS[action];
  const title = colours[colour](`${mark} ${action} ${rowName(model, key)}${reason ? `: ${reason}` : ''}`);
  const details = fields.flatMap((field) => {
    const old = showField(field.field, field.old);
    const next = showField(field.field, field.new);
    if (action === 'add') return colours.green(`+ ${field.field}: ${next}`);
    if (action === 'change') {
      return [colours.red(`- ${field.field}: ${old}`), colours.green(`+ ${field.field}: ${next}`)];
    }
    return `  ${field.field}: ${old} stays, and the fixture has ${next}`;
  });
  return [`  ${title}${source ? `  ${colours.dim(source)}` : ''}`, ...details.map((line) => `      ${line}`)];
}

export function showRows(terminal: Terminal, title: string, { rows, models }: LoadReport): void {
  const { colours } = terminal;
  terminal.print(colours.bold(`${title}: ${tally(models)}`));
  const seen = new Map<string, number>();
  const most = terminal.mood.verbosity > 1 ? Infinity : ROWS_SHOWN;
  for (const row of rows) {
    const kind = `${row.action} in ${row.model}`;
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    if ((seen.get(kind) ?? 0) <= most) terminal.print(rowLines(row, colours).join('\n'));
  }
  for (const [kind, total] of seen) {
    if (total > most) terminal.print(`  … and ${count(total - most, 'more row')} to ${kind}, which -v 2 shows`);
  }
}

export function showPlan(
  terminal: Terminal,
  { migrations, hooks, initialData, unknown, upToDate }: MigrateReport,
): void {
  const { bold, green, red } = terminal.colours;
  const section = (title: string, lines: string[]): void => {
    if (lines.length > 0) terminal.print([bold(title), ...lines.map((line) => `  ${line}`)].join('\n'));
  };
  section(
    'Migrations',
    migrations.map(({ app, name, direction }) =>
      direction === 'up' ? green(`+ apply ${app}.${name}`) : red(`- revert ${app}.${name}`),
    ),
  );
  section(
    'Hooks',
    hooks.map(
      ({ file, reason }) => `${reason === 'undo' ? red(`- undo ${file}`) : green(`+ run ${file}`)}: ${WHY[reason]}`,
    ),
  );
  if (initialData.models.length > 0) showRows(terminal, 'Initial data', initialData);
  const more =
    unknown.length > ROWS_SHOWN && terminal.mood.verbosity < 2
      ? [`… and ${unknown.length - ROWS_SHOWN} more, which -v 2 shows`]
      : [];
  section('Unknown', [
    ...unknown.slice(0, more.length > 0 ? ROWS_SHOWN : undefined).map((note) => `? ${note}`),
    ...more,
  ]);
  if (upToDate) terminal.print('The database is up to date.');
}
