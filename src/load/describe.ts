import type { Log } from '../errors/log.js';
import { count, withCommas } from '../errors/wording.js';
import type { FieldChange, LoadReport, ModelCounts, RowChange } from './report.js';
import { showLinks, showRowName, showValues } from './show-change.js';

/** How many rows are named at one level of the log before the rest are only counted. */
const ROWS_NAMED = 20;

const COUNT_NAMES = ['added', 'changed', 'kept', 'pruned', 'unchanged'] as const;

const VERBS = { add: 'added', change: 'changed', keep: 'kept', conflict: 'conflict: kept', prune: 'pruned' };

type Level = 'warn' | 'info' | 'detail';

/** `3 added, 1 changed` */
export function tally(models: ModelCounts[]): string {
  const phrases: string[] = [];
  for (const name of COUNT_NAMES) {
    const total = models.reduce((sum, counts) => sum + counts[name], 0);
    if (total > 0) phrases.push(`${withCommas(total)} ${name}`);
  }
  return phrases.length > 0 ? phrases.join(', ') : 'no rows';
}

/** `price: 6` for a new row's field, `price from 5 to 6` for a changed one, and `price as 5, not 6` for a kept one. */
export function describeField(action: RowChange['action'], change: FieldChange): string {
  const { field } = change;
  const links = showLinks(change);
  if (action === 'add') return `${field}: ${links ? links.added || 'none' : showValues(change)[1]}`;
  if (links) {
    const steps = [links.added && `adding ${links.added}`, links.removed && `removing ${links.removed}`];
    const how = steps.filter(Boolean).join(' and ');
    return action === 'change' ? `${field} by ${how}` : `${field} without ${how}`;
  }
  const [stored, wanted] = showValues(change);
  return action === 'change' ? `${field} from ${stored} to ${wanted}` : `${field} as ${stored}, not ${wanted}`;
}

function describeAction({ action, fields }: RowChange): string {
  if (action === 'add') return VERBS.add;
  if (fields.length === 0) return action === 'conflict' ? 'held back' : VERBS[action];
  return `${VERBS[action]} ${fields.map((change) => describeField(action, change)).join('; ')}`;
}

function describeRow(row: RowChange): string {
  const source = row.source ? `${row.source}: ` : '';
  const reason = row.reason ? ` (${row.reason})` : '';
  return `${source}${showRowName(row)}: ${describeAction(row)}${reason}`;
}

/** A conflict, an overwritten edit and a row that could not be pruned are warnings. A kept edit is routine. */
function levelOf({ action, reason, source }: RowChange): Level {
  if (action === 'keep') return source ? 'detail' : 'warn';
  return reason ? 'warn' : 'info';
}

/** Logs the rows and the counts of a load that has committed. */
export function describeLoad(report: LoadReport, log: Log, title: string): void {
  const rowsAt = { warn: 0, info: 0, detail: 0 };
  for (const row of report.rows) {
    const level = levelOf(row);
    rowsAt[level]++;
    const shownAt = rowsAt[level] > ROWS_NAMED ? 'detail' : level;
    log[shownAt](describeRow(row));
  }
  for (const level of ['warn', 'info'] as const) {
    const unnamed = rowsAt[level] - ROWS_NAMED;
    if (unnamed > 0) log[level](`And ${count(unnamed, 'more row')}, which -v 2 lists.`);
  }
  if (report.models.length > 0) log.info(`${title}: ${tally(report.models)}`);
}
