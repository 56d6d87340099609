import type { Row, Table } from '../../backends/schema.js';
import { StillReferred } from '../../backends/writer.js';
import type { DeleteApplier } from '../../load/apply/applier.js';
import type { Delete, Spare } from '../../load/changes.js';
import { identityColumns } from '../../load/keys.js';
import { UNSEEN_REFERRERS } from '../../load/resolve/referrers.js';
import type { Room } from '../../load/rules.js';
import type { Workspace } from '../../models/context.js';
import type { Field, Model } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import type { Base } from '../base.js';
import type { Baseline } from '../baseline.js';
import { EDITED, isRowEdited } from '../edits.js';
import { configuredPolicies, isLeftBehind, isPruneConfigured } from '../settings.js';
import {
  deleteOf,
  hasLostLinks,
  indexCandidates,
  spareNeeded,
  tieToParents,
  withOwnLinks,
  type Candidate,
} from './candidates.js';
import { ReferenceTracer } from './tracer.js';
import type { VacatedRows } from './vacated.js';

/** Deletes the rows that `initial_data` installed and no longer holds, but never at another row's cost. */
export class Pruner {
  constructor(
    private readonly workspace: Workspace,
    private readonly baseline: Baseline,
    private readonly applier: DeleteApplier,
    /** With `force`, an edit is no reason to stay. */
    private readonly options: { force: boolean; vacated: VacatedRows },
  ) {}

  /** Prunes every dropped row of these models that may go, and accounts for those that stay. */
  async prune(models: Model[]): Promise<(Delete | Spare)[]> {
    const groups: Candidate[][] = [];
    for (const model of models) {
      const dropped = [...this.baseline.of(model).unclaimed()];
      groups.push(await this.readCandidates(model, dropped));
    }
    const candidates = groups.flat();
    await this.findReasonsToStay(candidates);
    const deletes = await this.deleteUnneeded(candidates);
    this.options.vacated.checkPruned(deletes);
    const spares = candidates.flatMap(({ model, row, reasonToStay }): Spare[] => {
      if (!reasonToStay) return [];
      return [{ kind: 'spare', model, row, reason: `initial_data no longer holds it, but ${reasonToStay}` }];
    });
    return [...deletes, ...spares];
  }

  /** Prunes ahead of time those of the rows that have been dropped. One that is referred to has to wait for `prune`. */
  async makeRoom(model: Model, rows: Row[]): Promise<Room> {
    const tableBaseline = this.baseline.of(model);
    const dropped = rows.flatMap((row) => {
      const key = tableBaseline.keys.identity(row);
      return (key && tableBaseline.findUnclaimed(key)) ?? [];
    });
    const candidates = await this.readCandidates(model, dropped);
    await this.findReasonsToStay(candidates);
    const deletes = await this.deleteUnneeded(candidates);
    const mayYetGo = ({ key, reasonToStay }: Candidate): boolean =>
      ![undefined, EDITED, UNSEEN_REFERRERS].includes(reasonToStay) && !this.options.vacated.isKnownToStay(model, key);
    return { deletes, leaving: candidates.filter(mayYetGo).map(({ row }) => row) };
  }

  /** Reads the rows of these bases. A base whose row is gone is forgotten, and one that was never installed is left. */
  private async readCandidates(model: Model, dropped: Base[]): Promise<Candidate[]> {
    const { config, session } = this.workspace;
    const prunesAll = isPruneConfigured(config, model);
    const bases = dropped.filter(({ environment }) => prunesAll || isLeftBehind(config, environment));
    if (bases.length === 0) return [];
    const { table } = model;
    const tableBaseline = this.baseline.of(model);
    const keys = bases.map((base) => tableBaseline.identityOf(base));
    const lock = this.applier.locksRows;
    const found = await session.reader.find({ table, by: identityColumns(model), keys, columns: table.columns, lock });
    const policies = configuredPolicies(config, model);
    const isGuarded = (field: Field): boolean => !this.options.force && policies.ofField(field) !== 'overwrite';

    const candidates: Candidate[] = [];
    for (const [i, base] of bases.entries()) {
      const key = keys[i] as Row;
      const [storedRow, secondRow] = found[i] as Row[];
      const row = storedRow && (this.options.vacated.originalOf(model, key) ?? storedRow);
      const storedKey = row && tableBaseline.keys.identity(row);
      // A row whose key is only equal to the recorded one, as "EUR" may be to "eur", may be another record's by now.
      const isSameRow = storedKey !== undefined && !secondRow && keyOf(storedKey) === keyOf(key);
      const isGone = row ? !isSameRow || base.deleted : !table.hidesRows;
      if (isGone) {
        tableBaseline.forget(base);
      } else if (row && base.installed) {
        candidates.push({
          model,
          key,
          base: withOwnLinks(model, base),
          row,
          isGuarded,
          needs: [],
          links: new Map(),
        });
      }
    }
    return candidates;
  }

  /** A candidate's first reason is the one that is reported. */
  private async findReasonsToStay(candidates: Candidate[]): Promise<void> {
    const editable = this.options.force ? [] : candidates;
    for (const candidate of editable) {
      const { model, key, base, row, isGuarded } = candidate;
      // A vacated row was found unedited, and its base may since have noted the spare value.
      if (this.options.vacated.originalOf(model, key)) continue;
      if (isRowEdited(model, base, row, isGuarded)) candidate.reasonToStay = EDITED;
    }
    const findCandidate = indexCandidates(candidates);
    tieToParents(candidates, findCandidate);
    await new ReferenceTracer(this.workspace, this.applier, findCandidate).trace(candidates);
    for (const candidate of editable) {
      if (hasLostLinks(candidate)) candidate.reasonToStay ??= EDITED;
    }
  }

  /** Deletes the candidates that have no reason to stay, and that no staying one needs. */
  private async deleteUnneeded(candidates: Candidate[]): Promise<Delete[]> {
    spareNeeded(candidates);
    const going = candidates.filter(({ reasonToStay }) => !reasonToStay);
    if (going.length === 0) return [];
    const deletes = going.map(deleteOf);
    try {
      await this.applier.applyDeletes(deletes);
    } catch (error) {
      // Nothing has been deleted, so the plan is made again without the table that the database would not let go.
      const stuck = error instanceof StillReferred ? going.filter((candidate) => hasRowIn(candidate, error.table)) : [];
      if (stuck.length === 0) throw error;
      for (const candidate of stuck) candidate.reasonToStay = UNSEEN_REFERRERS;
      return this.deleteUnneeded(candidates);
    }
    for (const { model, base } of going) this.baseline.of(model).forget(base);
    return deletes;
  }
}

/** Whether the candidate's own row, or one of its links, is in the table. */
function hasRowIn({ model, links }: Candidate, table: Table): boolean {
  return model.table === table || [...links.values()].some(({ list }) => list.from.model.table === table);
}
