import type { Row } from '../backends/schema.js';
import type { Hop } from '../models/hops.js';
import type { Model, Reference } from '../models/model.js';
import { components } from '../models/order.js';
import { dumpOrder } from './order.js';
import { Relations, type Found, type FoundParents } from './relations.js';
import { rowIdentifier } from './row-identity.js';
import { compareNodes, groupByModel, parentsOf, rowsOf, takeUnseen, type RowNode } from './row-node.js';
import type { DumpSource } from './source.js';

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

/**
 * Rows in memory, with an edge for each reference between them. It grows along `Relations`, a level at a time. Where a
 * method takes `excluded`, it adds no row of those models.
 */
export class RowGraph {
  private readonly nodesByModel = new Map<Model, Map<string, RowNode>>();
  private readonly relations: Relations;

  constructor(readonly source: DumpSource) {
    this.relations = new Relations(source, source.storage);
  }

  get nodes(): RowNode[] {
    return [...this.nodesByModel.values()].flatMap((nodes) => [...nodes.values()]);
  }

  /** Gives each row's node, which is new unless the graph has that row already. */
  add(model: Model, rows: Iterable<Row>): RowNode[] {
    const nodes = this.nodesOf(model);
    const identify = rowIdentifier(model, this.source.storage);
    return Array.from(rows, (row) => {
      const id = identify(row);
      const node = nodes.get(id) ?? { model, row, edges: new Map() };
      nodes.set(id, node);
      return node;
    });
  }

  private nodesOf(model: Model): Map<string, RowNode> {
    const nodes = this.nodesByModel.get(model) ?? new Map<string, RowNode>();
    this.nodesByModel.set(model, nodes);
    return nodes;
  }

  private addFound({ model, groups }: Found): RowNode[] {
    // A model that was searched has a place in the order of models, even with no rows.
    this.nodesOf(model);
    return Array.from(groups, (rows) => this.add(model, rows)).flat();
  }

  /** For each node, adds and gives the parents that were found for it. */
  private addFoundParents(nodes: RowNode[], { model, reference, groups }: FoundParents): RowNode[][] {
    return nodes.map((node, i) => {
      const parents = this.add(model, groups[i] as Row[]);
      addEdges(node, reference, parents);
      return parents;
    });
  }

  /** For each node, adds and gives the rows at the other end of the hop. */
  async follow(nodes: RowNode[], { reference, backward }: Hop): Promise<RowNode[][]> {
    const { relations } = this;
    if (!backward) return this.addFoundParents(nodes, await relations.followForward(reference, rowsOf(nodes)));

    const referrers = [...new Set(this.addFound(await relations.followBackward(reference, rowsOf(nodes))))];
    // The referrers come in no order, so their own reference tells whose each one is.
    const parents = await this.follow(referrers, { reference, backward: false });
    const referrersByNode = new Map(nodes.map((node): [RowNode, RowNode[]] => [node, []]));
    for (const [i, referrer] of referrers.entries()) {
      for (const parent of parents[i] as RowNode[]) referrersByNode.get(parent)?.push(referrer);
    }
    return nodes.map((node) => referrersByNode.get(node) as RowNode[]);
  }

  /** Adds and gives the rows that these nodes of one model refer to through some of its references. */
  async addParentsThrough(nodes: RowNode[], references: Reference[]): Promise<RowNode[]> {
    const found = await this.relations.parentsThrough(references, rowsOf(nodes));
    return found.flatMap((parents) => this.addFoundParents(nodes, parents)).flat();
  }

  /** Adds and gives the rows that these refer to directly. */
  async addParents(nodes: RowNode[], excluded: Model[] = []): Promise<RowNode[]> {
    const added: RowNode[][][] = [];
    for (const [model, group] of groupByModel(nodes)) {
      const found = await this.relations.parents(model, rowsOf(group), excluded);
      for (const parents of found) added.push(this.addFoundParents(group, parents));
    }
    return added.flat(2);
  }

  /** Adds and gives the rows of join tables that hold these rows' lists. */
  addLinks(nodes: RowNode[], excluded: Model[] = []): Promise<RowNode[]> {
    return this.addRelated(nodes, (model, rows) => this.relations.links(model, rows, excluded));
  }

  private async addRelated(
    nodes: RowNode[],
    find: (model: Model, rows: Row[]) => AsyncIterable<Found>,
  ): Promise<RowNode[]> {
    const added: RowNode[][] = [];
    for (const [model, group] of groupByModel(nodes)) {
      for await (const found of find(model, rowsOf(group))) added.push(this.addFound(found));
    }
    return added.flat();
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
      const referrers = await this.addRelated(level, (model, rows) =>
        this.relations.referrers(model, rows, { excluded }),
      );
      level = takeUnseen(referrers, seen);
    }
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
