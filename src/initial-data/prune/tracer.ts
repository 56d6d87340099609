import type { Column, Row } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import type { DeleteApplier } from '../../load/apply/applier.js';
import { identityPicker } from '../../load/keys.js';
import {
  findReferrers,
  findUndercounted,
  hasUnseenReferrers,
  UNSEEN_REFERRERS,
  type Referrers,
} from '../../load/resolve/referrers.js';
import type { Workspace } from '../../models/context.js';
import { isList, type ManyToMany, type Model, type Reference } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import { EDITED, isLinkEdited } from '../edits.js';
import type { Candidate, FindCandidate } from './candidates.js';

/** A row that would be deleted with its owner: the candidate's own row, or one of its links. */
interface DoomedRow {
  owner: Candidate;
  row: Row;
}

/**
 * Follows every reference to the candidates. A referring row is a link that goes with its candidate, or another
 * candidate, which then needs this one, or else a reason to stay.
 */
export class ReferenceTracer {
  constructor(
    private readonly workspace: Workspace,
    private readonly applier: Pick<DeleteApplier, 'locksRows' | 'unwrittenReferences'>,
    private readonly findCandidate: FindCandidate,
  ) {}

  async trace(candidates: Candidate[]): Promise<void> {
    for (const group of groupBy(candidates, ({ model }) => model.table.name).values()) {
      const rows = group.map((owner) => ({ owner, row: owner.row }));
      await this.traceRows(group[0].model, rows, { areLinks: false });
    }
    // The pass above has given the candidates their links, and other rows may refer to those too.
    const links = candidates.flatMap((owner) => [...owner.links.values()].map((link) => ({ owner, ...link })));
    for (const group of groupBy(links, ({ list }) => list.from.model.table.name).values()) {
      await this.traceRows(group[0].list.from.model, group, { areLinks: true });
    }
  }

  private async traceRows(model: Model, doomed: DoomedRow[], { areLinks }: { areLinks: boolean }): Promise<void> {
    const { workspace, applier } = this;
    const mayBeReferredTo = !areLinks || model.referencedBy.length > 0;
    if (mayBeReferredTo && (await hasUnseenReferrers(workspace, model))) {
      for (const { owner } of doomed) owner.reasonToStay = UNSEEN_REFERRERS;
      return;
    }
    const ownerOf = ({ index }: Referrers): Candidate => (doomed[index] as DoomedRow).owner;
    const spareOwner = (referrers: Referrers): void => {
      const subject = areLinks ? 'one of its links' : 'it';
      ownerOf(referrers).reasonToStay ??= `a row of ${referrers.model.label} still refers to ${subject}`;
    };

    const doomedRows = doomed.map(({ row }) => row);
    const results = await findReferrers(workspace, model, doomedRows, { lock: applier.locksRows });
    for (const referrers of results) {
      const { via } = referrers;
      const mayBeLinks = !areLinks && via !== undefined;
      const rows = mayBeLinks ? referrers.rows.filter((row) => !this.claimLink(referrers.model, row)) : referrers.rows;
      const outsiders = this.tieReferrers(referrers.model, rows, ownerOf(referrers));
      const unwritten = via ? applier.unwrittenReferences(via.reference, via.key) : 0;
      if (outsiders + unwritten > 0) spareOwner(referrers);
    }
    const seeminglyFree = results.filter((referrers) => !ownerOf(referrers).reasonToStay);
    for (const referrers of await findUndercounted(workspace, seeminglyFree)) spareOwner(referrers);
  }

  /** Makes each of the rows that is a candidate need `target`, and gives the number of those that are not. */
  private tieReferrers(model: Model, rows: Row[], target: Candidate): number {
    if (rows.length === 0) return 0;
    const pickKey = identityPicker(model);
    let outsiders = 0;
    for (const row of rows) {
      const referrer = this.findCandidate(model, pickKey(row));
      if (referrer) referrer.needs.push(target);
      else outsiders++;
    }
    return outsiders;
  }

  /** Whether `row` is a link that some candidate's list made. If so, the link is given to that candidate. */
  private claimLink(joinModel: Model, row: Row): boolean {
    for (const from of joinModel.references) {
      const owner = this.findCandidate(from.target, [valueOf(from, row)]);
      const list = owner && listThatGave(owner, from, row);
      if (!list) continue;
      this.giveLink(owner, list, row);
      return true;
    }
    return false;
  }

  /** The link goes if its owner does. Until then it holds the row that it leads to. */
  private giveLink(owner: Candidate, list: ManyToMany, row: Row): void {
    if (owner.isGuarded(list) && isLinkEdited(list, row)) owner.reasonToStay ??= EDITED;
    const targetKey = valueOf(list.to, row);
    const id = `${list.name} ${targetKey}`;
    const earlier = owner.links.get(id);
    // A list makes one link to each row, so a second one is the application's.
    if (earlier && keyOf(earlier.row) !== keyOf(row)) {
      owner.reasonToStay ??= `a row of ${list.from.model.label} still refers to it`;
    }
    owner.links.set(id, { list, row });
    const target = this.findCandidate(list.to.target, [targetKey]);
    if (target) owner.needs.push(target);
  }
}

/** The value of a reference's first column, in a row of the referring table. */
function valueOf({ model, columns }: Reference, row: Row): string | null {
  return row[model.table.columns.indexOf(columns[0] as Column)] ?? null;
}

/** The owner's list that starts at `from`, and that was installed with the key to which `row` leads. */
function listThatGave(owner: Candidate, from: Reference, row: Row): ManyToMany | undefined {
  for (const [name, installedKeys] of Object.entries(owner.base.lists ?? {})) {
    const field = from.target.field(name);
    if (!field || !isList(field) || field.from !== from) continue;
    const targetKey = valueOf(field.to, row);
    if (targetKey !== null && installedKeys.includes(targetKey)) return field;
  }
  return undefined;
}
