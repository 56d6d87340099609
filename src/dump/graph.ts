import type { Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import type { Hop } from '../models/hops.js';
import type { ManyToMany, Model, Polymorphic, Reference } from '../models/model.js';
import { components } from '../models/order.js';
import { polymorphicReferrers, polymorphicTargets } from '../models/polymorphic.js';
import { columnIndexesOf, keyOf, picker } from '../models/row-keys.js';
import { convertValue } from '../values/respell.js';
import type { Value } from '../values/types.js';
import { ownedLists } from './lists.js';
import { dumpOrder, identifyingColumns } from './order.js';
import { RowCache } from './row-cache.js';
import { compareNodes, groupByModel, parentsOf, rowsOf, takeUnseen, type RowNode } from './row-node.js';
import type { DumpSource, ScopeTest } from './source.js';

function addEdges(node: RowNode, reference: Reference, [first, ...others]: RowNode[]): void {
  if (!first) return;
  const { columns, targets, period } = reference;
  if (!period) {
    node.edges.set(reference, { columns, targets, parent: first });
    return;
  }
  // A row needs each row that its period overlaps, and takes its own period from none of them.
  node.edges.set(reference, { columns: columns.slice(0, -1), targets, parent: first });
  for (const parent of others) node.edges.set(parent, { columns: [], targets: [], parent });
}

/** The list whose join table points at its items through this reference, if there is one. */
function listEndingIn(reference: Reference): ManyToMany | undefined {
  const lists = reference.model.references.flatMap(({ target }) => ownedLists(target));
  return lists.find(({ to }) => to === reference);
}

/**
 * A set of rows that grows along references, a level at a time, with one query for each reference and level. Where a
 * method takes `excluded`, it adds no row of those models.
 */
export class RowGraph {
  private readonly nodesByModel = new Map<Model, Map<string, RowNode>>();
  private readonly scopeTests = new Map<Model, ScopeTest | undefined>();
  private readonly cache: RowCache;

  constructor(readonly source: DumpSource) {
    this.cache = new RowCache(source);
  }

  get nodes(): RowNode[] {
    return [...this.nodesByModel.values()].flatMap((nodes) => [...nodes.values()]);
  }

  /** Gives each row's node, which is new unless the graph has that row already. */
  add(model: Model, rows: Row[]): RowNode[] {
    const nodes = this.nodesByModel.get(model) ?? new Map<string, RowNode>();
    this.nodesByModel.set(model, nodes);
    const pickPrimaryKey = picker(model, model.table.primaryKey);
    // Equal rows of a table with no key are told apart by their place among those that are added together.
    const copiesSeen = new Map<string, number>();
    return rows.map((row) => {
      const primaryKey = pickPrimaryKey(row);
      const key = keyOf(primaryKey ?? row);
      const copy = copiesSeen.get(key) ?? 0;
      if (!primaryKey) copiesSeen.set(key, copy + 1);
      const id = `${copy} ${key}`;
      const node = nodes.get(id) ?? { model, row, edges: new Map() };
      nodes.set(id, node);
      return node;
    });
  }

  /** For each node, adds and gives the rows at the other end of the hop. */
  follow(nodes: RowNode[], { reference, backward }: Hop): Promise<RowNode[][]> {
    return backward ? this.followBackward(nodes, reference) : this.followForward(nodes, reference);
  }

  /** A row that is referred to is needed, so it is added whatever its scope. */
  private async followForward(nodes: RowNode[], reference: Reference): Promise<RowNode[][]> {
    const { model, columns, target, targets, period } = reference;
    const pickKey = picker(model, columns);
    const keys = nodes.map(({ row }) => pickKey(row));
    const found = await this.cache.find(target, targets, keys, { period });
    return nodes.map((node, i) => {
      const parents = this.add(target, found[i] as Row[]);
      addEdges(node, reference, parents);
      return parents;
    });
  }

  private async followBackward(nodes: RowNode[], reference: Reference): Promise<RowNode[][]> {
    const { model, columns, target, targets, period } = reference;
    const pickKey = picker(target, targets);
    const keys = nodes.map(({ row }) => pickKey(row));
    const found = await this.cache.find(model, columns, keys, { period });
    return this.addInScope(model, found);
  }

  private async addInScope(model: Model, groups: Row[][]): Promise<RowNode[][]> {
    const columns = identifyingColumns(model.table);
    if (!this.scopeTests.has(model)) this.scopeTests.set(model, await this.source.scopeTest(model, columns));
    const scopeTest = this.scopeTests.get(model);
    if (!scopeTest) return groups.map((rows) => this.add(model, rows));
    const columnIndexes = columnIndexesOf(model, columns);
    const isInScope = (row: Row): boolean => scopeTest(columnIndexes.map((columnIndex) => row[columnIndex] ?? null));
    return groups.map((rows) => this.add(model, rows.filter(isInScope)));
  }

  private async followPolymorphic(
    model: Model,
    nodes: RowNode[],
    link: Polymorphic,
    excluded: Model[],
  ): Promise<RowNode[]> {
    const keyIndex = model.table.columns.indexOf(link.column);
    const typeIndex = model.table.columns.indexOf(link.typeColumn);
    const typeOf = ({ row }: RowNode): Value => row[typeIndex] ?? null;
    const targetByType = await polymorphicTargets(this.source.workspace, model, link, nodes.map(typeOf));

    const parents: RowNode[] = [];
    for (const group of groupBy(nodes, (node) => keyOf([typeOf(node)])).values()) {
      const target = targetByType.get(typeOf(group[0]));
      if (!target || excluded.includes(target)) continue;
      const { primaryKey } = target.table;
      const keys = group.map(({ row }) => {
        const key = convertValue(row[keyIndex], primaryKey[0]?.type);
        return key === undefined ? undefined : [key];
      });
      const found = await this.cache.find(target, primaryKey, keys);
      for (const [i, node] of group.entries()) {
        const [parent] = this.add(target, found[i] as Row[]);
        if (!parent) continue;
        parents.push(parent);
        node.edges.set(link, { columns: [link.column], targets: primaryKey, parent });
      }
    }
    return parents;
  }

  /** Adds and gives the rows that these nodes of one model refer to through some of its references. */
  async addParentsThrough(nodes: RowNode[], references: Reference[]): Promise<RowNode[]> {
    const parents: RowNode[][][] = [];
    for (const reference of references) {
      if (this.source.masks.nullsAny(reference.columns)) continue;
      parents.push(await this.followForward(nodes, reference));
    }
    return parents.flat(2);
  }

  /** Adds and gives the rows that these refer to directly. */
  async addParents(nodes: RowNode[], excluded: Model[] = []): Promise<RowNode[]> {
    const parents: RowNode[][] = [];
    for (const [model, group] of groupByModel(nodes)) {
      const references = model.references.filter(({ target }) => !excluded.includes(target));
      parents.push(await this.addParentsThrough(group, references));
      for (const link of model.polymorphic) parents.push(await this.followPolymorphic(model, group, link, excluded));
    }
    return parents.flat();
  }

  /** Adds and gives the rows of join tables that hold these rows' lists. */
  async addLinks(nodes: RowNode[], excluded: Model[] = []): Promise<RowNode[]> {
    const links: RowNode[][][] = [];
    for (const [model, group] of groupByModel(nodes)) {
      for (const { from, to } of ownedLists(model)) {
        if (excluded.includes(from.model) || excluded.includes(to.target)) continue;
        links.push(await this.followBackward(group, from));
      }
    }
    return links.flat(2);
  }

  /** Adds all that the rows so far refer to, directly or not, their lists included. */
  async addDependencies(excluded: Model[] = []): Promise<void> {
    const seen = new Set<RowNode>();
    let level = takeUnseen(this.nodes, seen);
    while (level.length > 0) {
      const parents = await this.addParents(level, excluded);
      const links = await this.addLinks(level, excluded);
      level = takeUnseen([...parents, ...links], seen);
      this.source.workspace.database.throwIfStopped();
    }
  }

  /** Adds the rows that refer to these, and those that refer to them, to the given depth. */
  async addReferrers(start: RowNode[], depth: number, excluded: Model[] = []): Promise<void> {
    const seen = new Set(start);
    let level = start;
    for (let levelsDone = 0; levelsDone < depth && level.length > 0; levelsDone++) {
      const referrers: RowNode[][] = [];
      for (const [model, group] of groupByModel(level)) {
        referrers.push(await this.addDirectReferrers(model, group, excluded));
        referrers.push(await this.addPolymorphicReferrers(model, group, excluded));
      }
      level = takeUnseen(referrers.flat(), seen);
    }
  }

  private async addDirectReferrers(model: Model, nodes: RowNode[], excluded: Model[]): Promise<RowNode[]> {
    const referrers: RowNode[][][] = [];
    for (const reference of model.referencedBy) {
      // A join table's rows are left out if the model at their other end is.
      const outgoingLists = ownedLists(model).filter(({ from }) => from === reference);
      const incomingList = listEndingIn(reference);
      const isExcluded =
        excluded.includes(reference.model) ||
        outgoingLists.some(({ to }) => excluded.includes(to.target)) ||
        (incomingList !== undefined && excluded.includes(incomingList.from.target));
      if (isExcluded) continue;

      const found = await this.followBackward(nodes, reference);
      referrers.push(found);
      // A row that lists one of the nodes counts as referring to it.
      if (incomingList) referrers.push(await this.followForward(found.flat(), incomingList.from));
    }
    return referrers.flat(2);
  }

  private async addPolymorphicReferrers(model: Model, nodes: RowNode[], excluded: Model[]): Promise<RowNode[]> {
    const { source } = this;
    const matches = await polymorphicReferrers(source.workspace, model, rowsOf(nodes), (referrer) =>
      source.misfitWarner(referrer),
    );
    const referrers: RowNode[][][] = [];
    for (const match of matches) {
      if (!excluded.includes(match.model)) referrers.push(await this.addInScope(match.model, match.found));
    }
    return referrers.flat(2);
  }

  /** Every row, after those that it refers to. Rows that refer to each other share a group, and any other is alone. */
  sortedGroups(): RowNode[][] {
    const sorted = dumpOrder(this.nodesByModel.keys()).flatMap((model) => {
      const nodes = this.nodesByModel.get(model) as Map<string, RowNode>;
      return [...nodes.values()].sort(compareNodes);
    });
    return components(sorted, parentsOf);
  }
}
