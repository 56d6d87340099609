import type { AppStatus, EnvironmentStatus, FixtureStatus, StatusReport } from '../commands/status.js';
import type { Colours, Terminal } from './terminal.js';

type State = AppStatus['migrations' | 'hooks'][number]['state'];

const DONE = '[x]';
const TO_DO = '[ ]';
const SKIPPED = '[-]';
const NEEDS_ATTENTION = '[!]';

const STATES: Record<State, { mark: string; note?: string }> = {
  applied: { mark: DONE },
  done: { mark: DONE },
  always: { mark: DONE, note: 'runs every time' },
  pending: { mark: TO_DO, note: 'pending' },
  'out-of-order': { mark: TO_DO, note: 'pending, and sorts before an applied one' },
  changed: { mark: TO_DO, note: 'changed, and will run again' },
  missing: { mark: NEEDS_ATTENTION, note: 'applied, but its file is gone' },
  edited: { mark: NEEDS_ATTENTION, note: 'edited since it ran' },
  gone: { mark: NEEDS_ATTENTION },
  unmatched: { mark: NEEDS_ATTENTION, note: 'matches no model' },
  skipped: { mark: SKIPPED, note: 'skipped' },
};

const TITLE_WIDTH = 12;

function stateLine(name: string, state: State, { green, yellow, dim }: Colours): string {
  const { mark, note } = STATES[state];
  const line = `${mark === DONE ? green(mark) : yellow(mark)} ${name}`;
  return note ? line + dim(`  ${note}`) : line;
}

function hookLine({ file, mode, state, gone }: AppStatus['hooks'][number], colours: Colours): string {
  const line = stateLine(file, state, colours);
  if (!gone) return line;
  const outlook = mode === 'once' ? 'it runs again only with "-- seed:run on-change"' : 'it will run again';
  return line + colours.dim(`  its ${gone.join(', ')} ${gone.length > 1 ? 'are' : 'is'} gone, and ${outlook}`);
}

/** The lines, with the title in a column to the left of the first. */
function titled(title: string, lines: string[]): string[] {
  return lines.map((line, i) => {
    const label = i === 0 ? title : '';
    return `  ${label.padEnd(TITLE_WIDTH)}${line}`;
  });
}

function fixtureLines(fixtures: FixtureStatus[], { dim }: Colours): string[] {
  const lines = fixtures.map(({ file, initial }) => `    ${file}${initial ? dim('  loaded by migrate') : ''}`);
  return titled('fixtures', lines);
}

function appLines(app: AppStatus, colours: Colours): string[] {
  const migrations = app.migrations.map(({ name, state }) => stateLine(name, state, colours));
  const hooks = app.hooks.map((hook) => hookLine(hook, colours));
  return [
    '',
    colours.bold(app.name) +
      (app.ahead ? colours.dim('  skipped by migrate: the database has had a later release') : ''),
    ...titled('migrations', migrations),
    ...titled('hooks', hooks),
    ...fixtureLines(app.fixtures, colours),
  ];
}

function deletedHookLines(files: string[], colours: Colours): string[] {
  const advice =
    'What they made is still there. To run the stored down part of one, put its file back with only the line "-- seed:run on-change", and migrate.';
  const lines = files.map((file) => `  ${stateLine(file, 'missing', colours)}`);
  return ['', colours.bold('Deleted hooks'), ...lines, colours.dim(`  ${advice}`)];
}

function environmentLine({ name, remembered, protected: isProtected }: EnvironmentStatus): string {
  const notes = [
    remembered !== null && remembered !== name && `the database is in ${remembered}`,
    isProtected && 'protected',
    remembered === null && name !== null && 'not remembered until the next migrate',
  ].filter(Boolean);
  return `Environment: ${name ?? 'none'}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`;
}

/** Prints the report of `status` as text. */
export function showStatus(
  terminal: Terminal,
  { database, environment, migrator, apps, deletedHooks, fixtures }: StatusReport,
): void {
  const { colours } = terminal;
  // The description is made for the middle of a sentence, and starts with "the".
  const heading = database.replace(/^t/, 'T');
  const lines = [heading];
  if (environment) lines.push(environmentLine(environment));
  if (migrator) lines.push('', stateLine('migrator', migrator.pending ? 'pending' : 'done', colours));
  lines.push(...apps.flatMap((app) => appLines(app, colours)));
  if (deletedHooks) lines.push(...deletedHookLines(deletedHooks, colours));
  if (fixtures.length > 0) lines.push('', colours.bold('fixtureDirs'), ...fixtureLines(fixtures, colours));
  terminal.print(lines.join('\n'));
}
