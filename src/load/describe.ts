import type { Log } from '../errors/log.js';
import { count, withCommas } from '../errors/wording.js';
import { rowName } from '../models/row-name.js';
import { showField } from '../values/show.js';
import type { LoadReport, ModelCounts, RowChange } from './report.js';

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

/** `changed price from 5 to 6`, or `kept price as 5, not 6` */
function describeAction({ action, fields }: RowChange): string {
  if (fields.length === 0) return action === 'conflict' ? 'held back' : VERBS[action];
  const phrases = fields.map((change) => {
    const stored = showField(change.field, change.old);
    const wanted = showField(change.field, change.new);
    return action === 'change'
      ? `${change.field} from ${stored} to ${wanted}`
      : `${change.field} as ${stored}, not ${wanted}`;
  });
  return `${VERBS[action]} ${phrases.join('; ')}`;
}

function describeRow(row: RowChange): string {
  const source = row.source ? `${row.source}: ` : '';
  const reason = row.reason ? ` (${row.reason})` : '';
  return `${source}${rowName(row.model, row.key)}: ${describeAction(row)}${reason}`;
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
