import type { Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import { StillReferred } from '../backends/session.js';
import { isList, type Model, type Reference } from '../models/model.js';
import { cellsOf, type Base } from './baseline.js';
import { batchesOf, tieToParents, withoutNeeded, type Candidate } from './candidates.js';
import { isAnnotated, isEdited, linksGiven } from './edits.js';
import { identityOf, identityPicker, type Cell, type Entry } from './entry.js';
import { keyOf, picker, placesOf } from '../models/row-keys.js';
import type { Load } from './load.js';
import { hasUnseenReferrers, referrersOf, undercounted, UNSEEN, type Referrers } from './referrers.js';

const EDITED = 'it was edited here';

/** A row that would be deleted along with its owner. */
interface Subject {
  owner: Candidate;
  row: Row;
}

const idOf = (model: Model, row: Cell[]): string => `${model.table.name}\0${keyOf(identityPicker(model)(row) ?? [])}`;

/** Deletes the rows that `initial_data` installed and no longer holds, but never at another row's cost. */
export class Pruner {
  /** In a dry run, how the number of references to each key would change. */
  private readonly expected = new Map<Reference, Map<string, number>>();

  constructor(private readonly load: Load) {}

  private prunes(model: Model): boolean {
    const { load } = this;
    // A table that no app owns may be that of an app which has been taken off the list, with its fixtures.
    const isAsked = model.app ? load.setting(model, 'prune') : model.settings.prune;
    return Boolean(
      load.options.initial?.mayPrune && isAsked && !load.incomplete.has(model) && !load.options.isBehind?.(model),
    );
  }

  /** Whether a value in a column that the fixture omits counts as an edit. */
  private mindsAnyColumn(model: Model): boolean {
    return (
      !this.load.options.initial?.force && (this.load.setting(model, 'initialData') ?? 'overwrite') !== 'overwrite'
    );
  }

  expect(reference: Reference, key: Row | undefined, change: number): void {
    if (!key || !this.load.options.dryRun || !this.prunes(reference.target)) return;
    const counts = this.expected.get(reference) ?? new Map<string, number>();
    this.expected.set(reference, counts.set(keyOf(key), (counts.get(keyOf(key)) ?? 0) + change));
  }

  private async candidatesOf(model: Model, bases: Base[]): Promise<Candidate[]> {
    const { session, baseline, options } = this.load;
    const { table } = model;
    const keys = bases.map((base) => identityPicker(model)(cellsOf(model, base)) ?? []);
    const found = await session.reader.find({
      table,
      by: identityOf(model),
      keys,
      columns: table.columns,
      lock: !options.dryRun,
    });
    const anyColumn = this.mindsAnyColumn(model);
    return bases.flatMap((base, i) => {
      const [row, other] = found[i] ?? [];
      // A row whose key is only equal to the recorded one, as "EUR" may be to "eur", may be another record's by now.
      if (!row || other || !base.installed || idOf(model, row) !== idOf(model, cellsOf(model, base))) {
        baseline?.forget(model, base);
        return [];
      }
      const reason = !options.initial?.force && isEdited(model, base, row, { anyColumn }) ? EDITED : undefined;
      return [{ model, base, row, reason, needs: [], links: new Map() }];
    });
  }

  /** Finds what refers to these rows of one model, which are candidates or, with `areLinks`, their links. */
  private async trace(
    model: Model,
    subjects: Subject[],
    all: Map<string, Candidate>,
    { areLinks = false } = {},
  ): Promise<void> {
    if (subjects.length === 0) return;
    if ((!areLinks || model.referencedBy.length > 0) && (await hasUnseenReferrers(this.load, model))) {
      for (const { owner } of subjects) owner.reason = UNSEEN;
      return;
    }
    const found = await referrersOf(
      this.load,
      model,
      subjects.map(({ row }) => row),
    );
    const ownerOf = ({ index }: Referrers): Candidate => (subjects[index] as Subject).owner;
    const blame = (one: Referrers): void => {
      ownerOf(one).reason ??= `a row of ${one.model.label} still refers to ${areLinks ? 'one of its links' : 'it'}`;
    };
    for (const one of found) {
      const { reference, key = [] } = one;
      const others = one.rows
        .filter((row) => areLinks || !reference || !this.claimLink(reference, row, all))
        .map((row) => all.get(idOf(one.model, row)));
      for (const other of others) other?.needs.push(ownerOf(one));
      const change = (reference && this.expected.get(reference)?.get(keyOf(key))) ?? 0;
      if (others.filter((other) => !other).length + change > 0) blame(one);
    }
    for (const one of await undercounted(
      this.load,
      found.filter((other) => !ownerOf(other).reason),
    )) {
      blame(one);
    }
  }

  /** Whether `row` is a link that a candidate's list made. If so it goes with that candidate, and holds its target. */
  private claimLink({ model: through }: Reference, row: Row, all: Map<string, Candidate>): boolean {
    const valueOf = ({ columns }: Reference): string | null => row[placesOf(through, columns)[0] ?? 0] ?? null;
    for (const from of through.references) {
      const owner = all.get(`${from.target.table.name}\0${valueOf(from)}`);
      for (const [name, keys] of Object.entries(owner?.base.lists ?? {})) {
        const list = from.target.field(name);
        if (!owner || !list || !isList(list) || list.from !== from || !keys.includes(valueOf(list.to) ?? '')) continue;
        if (this.mindsAnyColumn(owner.model) && isAnnotated(list, row)) owner.reason ??= EDITED;
        const id = `${name} ${valueOf(list.to)}`;
        if (keyOf(owner.links.get(id)?.row ?? row) !== keyOf(row)) {
          owner.reason ??= `a row of ${through.label} still refers to it`;
        }
        owner.links.set(id, { list, row });
        const target = all.get(`${list.to.target.table.name}\0${valueOf(list.to)}`);
        if (target) owner.needs.push(target);
        return true;
      }
    }
    return false;
  }

  /** Deletes those that may go, and gives those that may not. */
  private async remove(dropped: [Model, Base[]][]): Promise<Candidate[]> {
    const { load } = this;
    const groups: [Model, Candidate[]][] = [];
    for (const [model, bases] of dropped) {
      if (bases.length > 0) groups.push([model, await this.candidatesOf(model, bases)]);
    }
    const candidates = groups.flatMap(([, group]) => group);
    const all = new Map(candidates.map((candidate) => [idOf(candidate.model, candidate.row), candidate]));
    tieToParents(candidates);
    for (const [model, group] of groups) {
      await this.trace(
        model,
        group.map((owner) => ({ owner, row: owner.row })),
        all,
      );
    }
    const links = candidates.flatMap((owner) => [...owner.links.values()].map((link) => ({ owner, ...link })));
    for (const group of groupBy(links, ({ list }) => list.from.model.table.name).values()) {
      await this.trace(group[0].list.from.model, group, all, { areLinks: true });
    }
    for (const candidate of load.options.initial?.force ? [] : candidates) {
      if (candidate.links.size < linksGiven(candidate.model, candidate.base)) candidate.reason ??= EDITED;
    }
    for (const { model, base, row } of await this.deleteFree(candidates)) {
      load.baseline?.forget(model, base);
      load.countsOf(model).pruned++;
      load.note(model, { file: 0, line: 0, cells: row }, { action: 'prune', fields: [] });
    }
    return candidates.filter(({ reason }) => reason);
  }

  /** Deletes, and gives, the candidates that have no reason to stay. */
  private async deleteFree(candidates: Candidate[]): Promise<Candidate[]> {
    const going = withoutNeeded(candidates);
    if (going.length === 0 || this.load.options.dryRun) return going;
    try {
      await this.load.session.writer.removeTogether(batchesOf(going));
      return going;
    } catch (error) {
      if (!(error instanceof StillReferred)) throw error;
      const stuck = going.filter((candidate) => batchesOf([candidate]).some(({ table }) => table === error.table));
      for (const candidate of stuck) candidate.reason = UNSEEN;
      return this.deleteFree(candidates);
    }
  }

  /** Prunes ahead of time a row that holds a unique value which `entry` needs, and says whether there was one. */
  async makeRoom(model: Model, entry: Entry, columns: Reference['columns']): Promise<boolean> {
    const pick = picker(model, columns);
    const wanted = pick(entry.cells);
    if (!wanted || !this.prunes(model)) return false;
    const inTheWay = [...(this.load.baseline?.dropped(model) ?? [])].filter(
      (base) => keyOf(pick(cellsOf(model, base)) ?? []) === keyOf(wanted),
    );
    return inTheWay.length > 0 && (await this.remove([[model, inTheWay]])).length === 0;
  }

  async prune(): Promise<void> {
    const { load } = this;
    const { baseline } = load;
    const models = baseline?.models.filter((model) => this.prunes(model)) ?? [];
    for (const { model, row, reason } of await this.remove(
      models.map((one) => [one, [...(baseline?.dropped(one) ?? [])]]),
    )) {
      load.countsOf(model).kept++;
      load.note(
        model,
        { file: 0, line: 0, cells: row },
        { action: 'keep', fields: [], reason: `initial_data no longer holds it, but ${reason}` },
      );
    }
  }
}
