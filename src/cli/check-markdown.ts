// The result of `check` as a comment for a pull request.
import { groupBy } from '../collections/group-by.js';
import type { CheckReport } from '../commands/check.js';
import type { UpgradeReport } from '../commands/upgrade/rehearse.js';
import { count } from '../errors/wording.js';
import type { MigrateReport } from '../install/report.js';
import { describeField, tally } from '../load/describe.js';
import type { RowChange } from '../load/report.js';
import { joinLists, showRowName } from '../load/show-change.js';
import { bulletList, escapeMarkdown, type ListItem } from './markdown.js';
import { HOOK_REASONS, RUN_MIGRATOR } from './show-plan.js';

/** The most bytes that each section's list may take. Together they are well under GitHub's 65,536 characters. */
const BUDGETS = { faults: 6000, migrations: 3000, hooks: 3000, rows: 14_000, differences: 7000, notes: 3000 };

const ROWS_OF_ONE_KIND = 20;
const FIELDS_OF_ONE_ROW = 10;

/** Where not all rows fit, those that destroy or overwrite something matter most. */
const ACTIONS_BY_WEIGHT = ['conflict', 'prune', 'change', 'keep', 'add'] as const;

function section(title: string, items: (string | ListItem)[], maxBytes: number, total = items.length): string[] {
  if (total === 0) return [];
  const listed = items.map((item) => (typeof item === 'string' ? { text: item } : item));
  return [`### ${title}`, bulletList(listed, { maxBytes, total })];
}

function rowItem(row: RowChange): ListItem {
  const { action, fields, reason, source } = row;
  const details = fields.slice(0, FIELDS_OF_ONE_ROW).map((change) => describeField(action, change));
  if (fields.length > details.length) details.push(`and ${count(fields.length - details.length, 'more field')}`);
  const text = [`${action} ${showRowName(row)}`, source && ` at ${source}`, reason && `: ${reason}`];
  return { text: text.filter(Boolean).join(''), details };
}

function resultSections({ migrations, migrator, hooks, initialData, upToDate }: MigrateReport): string[] {
  const { models } = initialData;
  const rows = joinLists(initialData.rows);
  const byWeight = ACTIONS_BY_WEIGHT.flatMap((action) => rows.filter((row) => row.action === action));
  const kinds = groupBy(byWeight, ({ action, model }) => `${action} ${model}`);
  const shownRows = [...kinds.values()].flatMap((ofOneKind) => ofOneKind.slice(0, ROWS_OF_ONE_KIND));
  const migrationLines = migrations.map(({ app, name }) => `${app}.${name}`);
  if (migrator?.pending) migrationLines.push(RUN_MIGRATOR);
  const hookLines = hooks.map(({ file, reason }) => `${file}: ${HOOK_REASONS[reason]}`);
  return [
    ...(upToDate ? ['The upgrade has no migration, changed hook or row to write.'] : []),
    ...section('Migrations', migrationLines, BUDGETS.migrations),
    ...section('Hooks', hookLines, BUDGETS.hooks),
    ...section(`Initial data: ${tally(models)}`, shownRows.map(rowItem), BUDGETS.rows, rows.length),
  ];
}

function upgradeSections({ result, unsettled, differences }: UpgradeReport): string[] {
  return [
    ...(result ? resultSections(result) : []),
    ...section('The upgrade does not settle, and the next migrate would', unsettled, BUDGETS.notes),
    ...section('Differences from a fresh install', differences ?? [], BUDGETS.differences),
    ...(differences?.length === 0 ? ['The result is the same as a fresh install.'] : []),
  ];
}

/** A check that could not be made at all is a report with one fault. */
export function checkMarkdown(report: CheckReport & { warnings: string[] }): string {
  const { faults, warnings, upgrade } = report;
  const origin = upgrade ? `: upgrade from ${escapeMarkdown(upgrade.from)} (${upgrade.commit.slice(0, 7)})` : '';
  const blocks = [
    `## seed check ${faults.length > 0 ? 'failed' : 'passed'}${origin}`,
    ...section('Faults', faults, BUDGETS.faults),
    ...(upgrade ? upgradeSections(upgrade) : []),
    ...section('Warnings', warnings, BUDGETS.notes),
  ];
  return blocks.join('\n\n');
}
