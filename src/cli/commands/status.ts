import type { FixtureStatus, StatusReport } from '../../commands/status.js';
import { example } from '../options.js';
import type { Define } from '../program.js';
import type { Colours } from '../terminal.js';

const NOTES: Record<string, string | undefined> = {
  pending: 'pending',
  'out-of-order': 'pending, and sorts before an applied one',
  missing: 'applied, but its file is gone',
  changed: 'changed, and will run again',
  edited: 'edited since it ran',
  always: 'runs every time',
  unmatched: 'matches no model',
};

function render({ database, apps, fixtures }: StatusReport, { bold, green, yellow, dim }: Colours): string {
  const item = (name: string, state: string): string => {
    const mark = ['applied', 'done', 'always'].includes(state)
      ? green('[x]')
      : yellow(/pending|changed|order/.test(state) ? '[ ]' : '[!]');
    return `${mark} ${name}${NOTES[state] ? dim(`  ${NOTES[state]}`) : ''}`;
  };
  const group = (title: string, items: string[]): string[] =>
    items.map((line, i) => `  ${(i === 0 ? title : '').padEnd(12)}${line}`);
  const files = (list: FixtureStatus[]): string[] =>
    group(
      'fixtures',
      list.map(({ file, initial }) => `    ${file}${initial ? dim('  loaded by migrate') : ''}`),
    );
  return [
    database.replace(/^t/, 'T'),
    ...apps.flatMap((app) => [
      `\n${bold(app.name)}`,
      ...group(
        'migrations',
        app.migrations.map(({ name, state }) => item(name, state)),
      ),
      ...group(
        'hooks',
        app.hooks.map(({ file, state }) => item(file, state)),
      ),
      ...files(app.fixtures),
    ]),
    ...(fixtures.length > 0 ? [`\n${bold('fixtureDirs')}`, ...files(fixtures)] : []),
  ].join('\n');
}

export const define: Define = (command, terminal) =>
  command
    .option('--json', 'print it as JSON')
    .addHelpText('after', example('seed status --json'))
    .action(({ json }: { json?: boolean }) =>
      terminal.withProject(async (project) => {
        const report = await project.status();
        if (json) terminal.printJson(report);
        else terminal.print(render(report, terminal.colours));
      }),
    );
