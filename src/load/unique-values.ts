import type { RowReader } from '../backends/reader.js';
import type { Row } from '../backends/schema.js';
import type { Value } from '../values/types.js';
import type { Applier } from './apply/applier.js';
import type { Change } from './changes.js';
import { isValue, type Entry } from './entry.js';
import { ClashResolver, type BlockedMoves, type Clash } from './plan/clashes.js';
import { findMoves, rowNamer } from './plan/moves.js';
import type { TablePlanner } from './plan/table-planner.js';
import type { RowLookups } from './resolve/row-lookups.js';
import type { LoadRules } from './rules.js';

export interface UniqueValueTools {
  reader: RowReader;
  rules: LoadRules;
  lookups: Pick<RowLookups, 'withhold'>;
  applier: Applier;
  onApplied: (changes: Change[]) => void;
}

/**
 * Sees to it that one table's records can have their unique values. A row that is in the way may be moving on, or may be
 * due to be pruned. Otherwise the record is held back, if the rules protect rows. All of this is settled before the
 * table is written, so that a dry run gives the same plan.
 */
export class UniqueValues {
  /** The rows that have been deleted to make room, and the values that others have given up. A dry run still finds them. */
  private readonly deleted = new Set<string | undefined>();
  private readonly vacated = new Set<string>();
  private readonly nameOf: ReturnType<typeof rowNamer>;

  constructor(
    private readonly planner: TablePlanner,
    private readonly tools: UniqueValueTools,
  ) {
    this.nameOf = rowNamer(planner.model);
  }

  /** The entries have been matched, and their references resolved. Says whether anything was held back. */
  async settle(): Promise<boolean> {
    const { planner } = this;
    const moves = await findMoves(planner.buffer, {
      reader: this.tools.reader,
      compare: (batch) => planner.compare(batch),
    });
    const resolver = new ClashResolver(planner.buffer, moves);
    await this.makeRoom(resolver.standing.filter((clash) => !this.isFreed(clash)));
    if (!planner.rules.protectsRows) return false;

    const blocked = resolver.block(resolver.standing.filter((clash) => !this.isFreed(clash)));
    if (blocked.size > 0) await this.holdBack(blocked);
    return blocked.size > 0;
  }

  private placeOf({ move, holder }: Clash): string {
    return `${move.constraint.columnIndexes.join()} ${this.nameOf(holder)}`;
  }

  private isFreed(clash: Clash): boolean {
    return this.deleted.has(this.nameOf(clash.holder)) || this.vacated.has(this.placeOf(clash));
  }

  private async makeRoom(clashes: Clash[]): Promise<void> {
    const { rules, applier, onApplied } = this.tools;
    const { model, buffer } = this.planner;
    if (clashes.length === 0 || !rules.prunes(model)) return;
    const holders = new Map(clashes.map(({ holder }) => [this.nameOf(holder), holder]));
    const { deletes, leaving } = await rules.makeRoom(model, [...holders.values()], applier);
    onApplied(deletes);
    for (const { row } of deletes) this.deleted.add(this.nameOf(row));

    const leavingNames = new Set(leaving.map(this.nameOf));
    const wantedAt = (columnIndex: number): Value[] =>
      [...buffer.peek()].map(({ cells }) => cells[columnIndex]).filter(isValue);
    const vacate = applier.openParking(model, wantedAt);
    for (const clash of clashes) {
      const row: Row = clash.holder;
      if (!leavingNames.has(this.nameOf(row)) || this.isFreed(clash)) continue;
      if (!(await vacate(row, clash.move.constraint))) continue;
      this.vacated.add(this.placeOf(clash));
      rules.expectPrune(model, row);
    }
  }

  /** A new row is left out. A stored row keeps the values in question, and gets its other changes. */
  private async holdBack(blocked: BlockedMoves): Promise<void> {
    const { lookups, onApplied } = this.tools;
    const { model, buffer } = this.planner;
    const byPosition = new Map<number, NonNullable<Entry['blocked']>>();
    for (const [{ position, columnIndexes }, reason] of blocked) {
      byPosition.set(position, [...(byPosition.get(position) ?? []), { columnIndexes, reason }]);
    }
    let position = -1;
    const admit = (entry: Entry): boolean => {
      position++;
      const blocks = byPosition.get(position);
      if (!blocks) return true;
      if (entry.stored) {
        entry.blocked = [...(entry.blocked ?? []), ...blocks];
        return true;
      }
      lookups.withhold(model, entry);
      onApplied([{ kind: 'hold-back', model, entry, decision: { verdict: 'conflict', reason: blocks[0]?.reason } }]);
      return false;
    };
    await buffer.rewrite((batch) => batch.filter(admit));
  }
}
