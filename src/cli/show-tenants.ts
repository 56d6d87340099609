// Prints what became of every tenant. Tenants with like results are printed together.
import { groupBy } from '../collections/group-by.js';
import type { StatusReport } from '../commands/status.js';
import { count, withCommas } from '../errors/wording.js';
import type { MigrateReport } from '../install/report.js';
import { tally } from '../load/describe.js';
import { changesRows } from '../load/report.js';
import type { TenantsReport } from '../tenants/each.js';
import { HOW_TO_SETTLE } from './conflict-advice.js';
import { EXIT } from './exit-codes.js';
import { showPlan } from './show-plan.js';
import { showStatus } from './show-status.js';
import { VERBOSITY, type Terminal } from './terminal.js';

/** Below verbosity 2, how many of a group's tenants are named, and how many of its migrations or hooks. */
const SHORT_LIST_LENGTH = 5;

/** A command that an error advises would otherwise run on the project's own database. */
const NAMES_A_COMMAND = /\bseed (migrate|flush|loaddata)\b/;

interface Named {
  name: string;
}

/** A name that is not a plain word is quoted, so that it cannot pass for two names or for a line of ours. */
const shownName = ({ name }: Named): string => (/^[\p{L}\p{N}_.@-]+$/u.test(name) ? name : JSON.stringify(name));

function shortList(terminal: Terminal, items: string[]): string {
  if (terminal.verbosity >= VERBOSITY.detail || items.length <= SHORT_LIST_LENGTH) return items.join(', ');
  return `${items.slice(0, SHORT_LIST_LENGTH).join(', ')} and ${withCommas(items.length - SHORT_LIST_LENGTH)} more`;
}

/** `998 tenants (a, b, c, d, e and 993 more)` */
function groupTitle(terminal: Terminal, group: Named[]): string {
  return `${count(group.length, 'tenant')} (${shortList(terminal, group.map(shownName))})`;
}

const indented = (text: string): string => text.replace(/^/gm, '  ');

/** The tenants that succeeded, in groups that have the same key, the largest first. */
function groupsOf<Report>(
  { tenants }: TenantsReport<Report>,
  keyOf: (report: Report) => string,
): [Named & { report: Report }, ...Named[]][] {
  const succeeded = tenants.filter((result) => result.ok);
  const groups = groupBy(succeeded, ({ report }) => keyOf(report));
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

function describeMigrate(terminal: Terminal, report: MigrateReport): string[] {
  const { migrations, migrator, hooks, initialData, conflicts, aheadApps } = report;
  const migrationsGoing = (way: string): string[] =>
    migrations.filter(({ direction }) => direction === way).map(({ app, name }) => `${app}.${name}`);
  const hookFiles = (isUndone: boolean): string[] =>
    hooks.filter(({ reason }) => (reason === 'undo') === isUndone).map(({ file }) => file);
  const listed = (verb: string, items: string[]): string | false =>
    items.length > 0 && `${verb} ${shortList(terminal, items)}`;
  const lines = [
    listed('Undid', hookFiles(true)),
    listed('Reverted', migrationsGoing('down')),
    listed('Applied', migrationsGoing('up')),
    migrator?.pending === true && 'Ran the migrator',
    listed('Ran', hookFiles(false)),
    changesRows(initialData) && `Initial data: ${tally(initialData.models)}`,
    conflicts > 0 && `${count(conflicts, 'conflict')} left to settle. With --tenant, ${HOW_TO_SETTLE}`,
    listed('The database has had a later release of', aheadApps),
    report.upToDate && aheadApps.length === 0 && 'Nothing was out of date.',
  ];
  return lines.filter((line) => line !== false);
}

export function showMigrated(terminal: Terminal, report: TenantsReport<MigrateReport>): void {
  const textOf = (result: MigrateReport): string => describeMigrate(terminal, result).join('\n');
  for (const group of groupsOf(report, textOf)) {
    terminal.log(`${groupTitle(terminal, group)}\n${indented(textOf(group[0].report))}`);
  }
}

export function showPlans(terminal: Terminal, report: TenantsReport<MigrateReport>): void {
  for (const [index, group] of groupsOf(report, (plan) => JSON.stringify(plan)).entries()) {
    terminal.print(`${index > 0 ? '\n' : ''}${terminal.colours.bold(groupTitle(terminal, group))}`);
    showPlan(terminal, group[0].report);
  }
}

export function showStatuses(terminal: Terminal, report: TenantsReport<StatusReport>): void {
  const groups = groupsOf(report, (status) => JSON.stringify({ ...status, database: undefined }));
  for (const [index, group] of groups.entries()) {
    if (index > 0) terminal.print('');
    showStatus(terminal, { ...group[0].report, database: groupTitle(terminal, group) });
  }
}

/** Shows the warnings and the failures, and sets the exit code. Every tenant that failed is named. */
export function showProblems(terminal: Terminal, { tenants, failed }: TenantsReport<unknown>): void {
  const warnings = tenants.flatMap(({ name, warnings: messages }) => messages.map((message) => ({ name, message })));
  for (const [message, group] of groupBy(warnings, (warning) => warning.message)) {
    terminal.warn(`${groupTitle(terminal, group)}: ${message}`);
  }
  if (failed.length === 0) return;

  const failures = tenants.filter((result) => !result.ok);
  for (const [message, group] of groupBy(failures, ({ error }) => error.message)) {
    const advice = NAMES_A_COMMAND.test(message) ? '\nGive that command the --tenant too.' : '';
    const title = `${count(group.length, 'tenant')} failed (${group.map(shownName).join(', ')})`;
    terminal.reportError(`${title}\n${indented(message + advice)}`);
  }
  terminal.log(`${withCommas(failed.length)} of ${count(tenants.length, 'tenant')} failed.`, VERBOSITY.always);
  terminal.exitCode = EXIT.failure;
}
