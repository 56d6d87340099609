import type { InstalledRowReader } from '../../ledger/installed-rows.js';
import type { Change } from '../../load/changes.js';
import { isByPrimaryKey } from '../../load/resolve/row-lookups.js';
import { tableReaderOf, type TableReader } from '../../load/table-reader.js';
import type { Workspace } from '../../models/context.js';
import type { Model } from '../../models/model.js';
import type { Baseline } from '../baseline.js';
import { configuredPolicies } from '../settings.js';
import { Adopter, NO_RENAMING, type Authorship } from './adopt.js';
import { takeSurvey, type Survey } from './survey.js';
import { keysAdded } from './unrecorded.js';
import { withoutUntouched } from './untouched.js';

/** Whether a write to the table may change other rows: by a trigger, or by a cascade from a unique column. */
function hasSideEffects(model: Model): boolean {
  const mayCascade = model.hasAllReferrers && !model.referencedBy.every(isByPrimaryKey);
  return model.table.hasTriggers === true || mayCascade;
}

/** The models that the change writes to. */
function modelsWritten(change: Change): Model[] {
  switch (change.kind) {
    case 'insert':
    case 'update':
      return [change.model];
    case 'delete':
      return [change.model, ...change.links.map(({ list }) => list.from.model)];
    case 'list':
      return change.link.length + change.unlink.length > 0 ? [change.list.from.model] : [];
    default:
      return [];
  }
}

const authorshipOf = ({ table }: Model, by: Authorship['by']): Authorship => ({
  by,
  mayDelete: !table.hidesRows,
  wroteColumn: () => true,
  wroteLinks: () => true,
});

/** Tells what a load's own triggers and cascades write to the rows of initial data from what people have written. */
export class TriggerObserver {
  private readonly surveys = new Map<Model, Survey>();
  /** The models whose records have been compared with their rows. */
  private readonly loaded = new Set<Model>();
  private hasFired = false;
  private readonly source: TableReader;

  constructor(
    private readonly workspace: Workspace,
    private readonly baseline: Baseline,
    private readonly ledger: InstalledRowReader,
  ) {
    this.source = tableReaderOf(workspace, workspace.session);
  }

  /** Comes before the first write that may have side effects. It reads nothing if there can be none. */
  async start(modelsWithRecords: Model[]): Promise<void> {
    const models = new Set([...modelsWithRecords, ...this.baseline.tables.map(({ model }) => model)]);
    const joinModels = [...models].flatMap(({ referencedBy }) => referencedBy.map(({ model }) => model));
    const mayBeLinks = joinModels.filter(({ references }) => references.length > 1);
    if (![...models, ...mayBeLinks].some(hasSideEffects)) return;
    await this.baseline.recallReleased(this.ledger);
    for (const model of models) this.surveys.set(model, await this.survey(model));
  }

  notice(change: Change): void {
    if (this.hasFired || this.surveys.size === 0) return;
    this.hasFired = modelsWritten(change).some(hasSideEffects);
  }

  /** What triggers have written so far counts as a step's work would, so that the records about to be loaded win. */
  async beforeLoading(models: Model[]): Promise<void> {
    for (const model of models) {
      const isFirstTurn = !this.loaded.has(model);
      this.loaded.add(model);
      await this.adoptWrites(model, isFirstTurn ? 'step' : 'database');
    }
  }

  /** What triggers have written after a table's turn is the database's answer to the load. */
  async finish(): Promise<void> {
    for (const model of this.surveys.keys()) await this.adoptWrites(model, 'database');
  }

  private async adoptWrites(model: Model, by: Authorship['by']): Promise<void> {
    const before = this.surveys.get(model);
    if (!before || !this.hasFired) return;
    const after = await this.survey(model);
    this.surveys.set(model, after);
    const comparison = { before, after, renaming: NO_RENAMING, authorship: authorshipOf(model, by) };
    const bases = this.baseline.of(model);
    const adopter = new Adopter(bases, comparison);
    adopter.adoptChanges();

    const { session } = this.workspace;
    const added = await keysAdded(this.source, bases, { before: before.unrecorded, after: after.unrecorded });
    const own = await withoutUntouched({ session, hasOnlyWritten: true }, model, added);
    await adopter.adoptNewRows(session.reader, own);
  }

  private survey(model: Model): Promise<Survey> {
    const isThorough = configuredPolicies(this.workspace.config, model).keepsEdits;
    return takeSurvey(this.source, this.baseline.of(model), { isThorough });
  }
}
