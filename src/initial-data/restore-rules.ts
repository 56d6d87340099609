// Narrows the rules of initial data to the rows and fields that `restore` is asked for.
import type { Column } from '../backends/schema.js';
import type { Change, ColumnDecision, Decision, Screened } from '../load/changes.js';
import type { Entry } from '../load/entry.js';
import type { LoadReport } from '../load/report.js';
import type { ModelRules } from '../load/rules.js';
import type { Model } from '../models/model.js';
import type { Choice } from './choice.js';

const NOT_CHOSEN: Decision = { verdict: 'keep', reason: 'it is not being restored' };

/** The other records are still matched, so that references lead where a migrate would have them lead. */
async function passOver(model: Model, rules: ModelRules, batch: Entry[]): Promise<Change[]> {
  await rules.screen(batch);
  return batch.filter(({ stored }) => !stored).map((entry) => ({ kind: 'hold-back', model, entry }));
}

/** `usual` are the model's rules under its own policy, and `forced` those under which the fixture wins. */
export function restoreRules(
  model: Model,
  choice: Choice,
  { usual, forced }: Record<'usual' | 'forced', ModelRules>,
): ModelRules {
  const isChosen = (columnIndex: number): boolean => choice.includesField(model.table.columns[columnIndex] as Column);
  return {
    ...forced,
    protectsRows: true,
    hasHistory: true,
    locksRows: model === choice.model,
    async screen(batch): Promise<Screened> {
      const chosen = new Set(model === choice.model ? batch.filter((entry) => choice.includes(entry)) : []);
      const others = batch.filter((entry) => !chosen.has(entry));
      const { entries, changes } = await forced.screen([...chosen]);
      return { entries, changes: [...changes, ...(await passOver(model, usual, others))] };
    },
    mergeRow(entry, differing) {
      const chosen = differing.filter(isChosen);
      // What the database made of the fixture's value counts as settled, unless its field is asked for by name.
      const decisions: ColumnDecision[] =
        choice.namesFields && chosen.length > 0
          ? [{ verdict: 'change', columnIndexes: chosen }]
          : forced.mergeRow(entry, chosen).decisions;
      const others = differing.filter((columnIndex) => !isChosen(columnIndex));
      if (others.length === 0) return { decisions, isForeign: false };
      const { isForeign } = usual.mergeRow(entry, others);
      return { decisions: [...decisions, { ...NOT_CHOSEN, columnIndexes: others }], isForeign };
    },
    mergeList: (state) => (choice.includesField(state.list) ? forced.mergeList(state) : NOT_CHOSEN),
  };
}

/** The part of a load's report that is about the chosen rows. */
export function restoreReport(report: LoadReport, { model: { label } }: Choice): LoadReport {
  const rows = report.rows.filter(({ model, reason }) => model === label && reason !== NOT_CHOSEN.reason);
  const kept = rows.filter(({ action }) => action === 'conflict').length;
  const models = report.models.filter(({ model }) => model === label).map((counts) => ({ ...counts, kept }));
  return { ...report, models, rows };
}
