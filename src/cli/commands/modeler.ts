import { InvalidArgumentError, type Command } from 'commander';
import type { ModelerOptions } from '../../commands/modeler.js';
import type { Filter } from '../../config/types.js';
import { collect, examples, wholeNumber, withCodeOptions, withDefaultOutput } from '../options.js';
import type { Terminal } from '../terminal.js';
import { exportFromProject } from '../with-project.js';

/** Splits `field=value` at its first `=`. */
function parseLookup(text: string): { field: string; value: string } {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write it as field=value.');
  return { field: text.slice(0, equals), value: text.slice(equals + 1) };
}

/** A lookup joins the last filter, as it would in one call to Django's filter(), unless that has the lookup already. */
function collectFilter(text: string, earlier: Filter[] = []): Filter[] {
  const { field, value } = parseLookup(text);
  const last = earlier.at(-1);
  if (!last || field in last) return [...earlier, { [field]: value }];
  return [...earlier.slice(0, -1), { ...last, [field]: value }];
}

/** Each lookup is a filter of its own, so a row that meets any of them is left out. */
function collectExclude(text: string, earlier: Filter[] = []): Filter[] {
  const { field, value } = parseLookup(text);
  return [...earlier, { [field]: value }];
}

export function define(command: Command, terminal: Terminal): void {
  withCodeOptions(command)
    .argument('<app.model...>')
    .option('-f, --filter <field=value>', 'only rows that meet this lookup (repeatable)', collectFilter)
    .option('-e, --exclude <field=value>', 'leave out rows that meet this lookup (repeatable)', collectExclude)
    .option('-r, --related <levels>', 'add this many levels of rows that refer to the selection', wholeNumber())
    .option('--exclude-related <app[.model]>', 'pass over this in the search for those (repeatable)', collect)
    .option('--exclude-field <app[.model]>', 'keep this out of the output altogether (repeatable)', collect)
    .addHelpText('after', examples('seed modeler auth.user -f username=admin -r 1 -o scripts/admin.ts'))
    .action((models: string[], options: ModelerOptions) =>
      exportFromProject(terminal, (project) => project.modeler(models, withDefaultOutput(options))),
    );
}
