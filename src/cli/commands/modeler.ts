import { InvalidArgumentError } from 'commander';
import type { Filter } from '../../config/types.js';
import type { ModelerOptions } from '../../codegen/generate.js';
import { example, repeated, toStdout, wholeNumber, withCodeOptions } from '../options.js';
import type { Define } from '../program.js';

/** Lookups join the last filter, as they would in one call to Django's filter(), unless it has that lookup already. */
function lookups(text: string, earlier: Filter[] = []): Filter[] {
  const [, key, value] = /^([^=]+)=([^]*)$/.exec(text) ?? [];
  if (key === undefined) throw new InvalidArgumentError('Write it as field=value.');
  const last = earlier.at(-1);
  return last && !(key in last) ? [...earlier.slice(0, -1), { ...last, [key]: value }] : [...earlier, { [key]: value }];
}

export const define: Define = (command, terminal) =>
  withCodeOptions(command)
    .argument('<app.model...>')
    .option('-f, --filter <field=value>', 'only rows that meet this lookup (repeatable)', lookups)
    .option(
      '-e, --exclude <field=value>',
      'leave out rows that meet this lookup (repeatable)',
      (text, earlier: Filter[] | undefined) => [...(earlier ?? []), ...lookups(text)],
    )
    .option('-r, --related <levels>', 'add this many levels of rows that refer to the selection', wholeNumber())
    .option('--exclude-related <app[.model]>', 'pass over this in the search for those (repeatable)', repeated)
    .option('--exclude-field <app[.model]>', 'keep this out of the output altogether (repeatable)', repeated)
    .addHelpText('after', example('seed modeler auth.user -f username=admin -r 1 -o scripts/admin.ts'))
    .action((models: string[], options: ModelerOptions) =>
      terminal.withProject((project) => project.modeler(models, toStdout(options)), { signals: 'always' }),
    );
