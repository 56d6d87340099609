import type { Log } from '../errors/log.js';
import { count, withCommas } from '../errors/wording.js';
import { showField } from '../values/write.js';
import type { FieldChange, LoadReport, ModelCounts, RowChange } from './report.js';
import { rowName } from '../models/row-name.js';

/** How many rows of one kind are named before the rest are only counted. */
const ROWS_NAMED = 20;

const FATES = ['added', 'changed', 'kept', 'pruned', 'unchanged'] as const;

/** `3 added, 1 changed` */
export function tally(models: ModelCounts[]): string {
  const totals = FATES.map((fate) => [models.reduce((sum, model) => sum + model[fate], 0), fate] as const);
  return totals.flatMap(([total, fate]) => (total > 0 ? `${withCommas(total)} ${fate}` : [])).join(', ') || 'no rows';
}

function sentenceFor({ action, model, key, source, fields, reason }: RowChange): string {
  const values = (change: FieldChange): string[] =>
    [change.old, change.new].map((value) => showField(change.field, value));
  const details = fields.map((field) =>
    action === 'change'
      ? `${field.field} from ${values(field).join(' to ')}`
      : `${field.field} as ${values(field).join(', not ')}`,
  );
  const verb = { add: 'added', change: 'changed', keep: 'kept', conflict: 'conflict: kept', prune: 'pruned' }[action];
  const what =
    details.length > 0
      ? `${verb} ${details.join('; ')}`
      : action === 'prune'
        ? verb
        : action === 'conflict'
          ? 'held back'
          : verb;
  return `${source ? `${source}: ` : ''}${rowName(model, key)}: ${what}${reason ? ` (${reason})` : ''}`;
}

/** Tells of a load that has committed. What overrode a person, or was overridden by one, is a warning. */
export function describeLoad(report: LoadReport, log: Log, title: string): void {
  const levelOf = ({ action, reason, source }: RowChange): 'warn' | 'info' | 'detail' =>
    action === 'keep' ? (source ? 'detail' : 'warn') : reason ? 'warn' : 'info';
  const named = { warn: 0, info: 0, detail: 0 };
  for (const row of report.rows) {
    const level = levelOf(row);
    log[++named[level] > ROWS_NAMED ? 'detail' : level](sentenceFor(row));
  }
  for (const level of ['warn', 'info'] as const) {
    if (named[level] > ROWS_NAMED) log[level](`And ${count(named[level] - ROWS_NAMED, 'more row')}, which -v 2 lists.`);
  }
  if (report.models.length > 0) log.info(`${title}: ${tally(report.models)}`);
}
