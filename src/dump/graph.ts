import type { Column, Row } from '../backends/schema.js';
import { groupBy } from '../collections/group-by.js';
import { ownedLists } from './lists.js';
import { keyOf, picker, placesOf } from '../models/row-keys.js';
import type { Hop } from '../models/filter.js';
import type { Model, Reference } from '../models/model.js';
import { components } from '../models/order.js';
import { polymorphicReferrers, polymorphicTargets } from '../models/polymorphic.js';
import { respelt } from '../values/respell.js';
import { compareValues } from '../values/write.js';
import { dumpOrder, type Export } from './export.js';
import { RowSource } from './row-source.js';

/** A row's reference to another. */
export interface Edge {
  columns: Column[];
  targets: Column[];
  node: Node;
}

export interface Node {
  model: Model;
  row: Row;
  /** By the reference or polymorphic link that makes each, or for a period's further rows, by the row. */
  edges: Map<object, Edge>;
  /** It is here only because another row refers to it, and what it refers to has not been followed. */
  bare?: boolean;
}

const byModel = (nodes: Node[]): [Model, Node[]][] =>
  [...groupBy(nodes, ({ model }) => model.table.name).values()].map((group) => [group[0].model, group]);

function addEdges(node: Node, reference: Reference, [first, ...others]: Node[]): void {
  // A row needs each row that its period overlaps, and takes its own period from none of them.
  const columns = reference.period ? reference.columns.slice(0, -1) : reference.columns;
  const { targets } = reference;
  if (first) node.edges.set(reference, { columns, targets, node: first });
  for (const other of reference.period ? others : []) node.edges.set(other, { columns: [], targets: [], node: other });
}

export function compareNodes(a: Node, b: Node): number {
  const { columns, primaryKey } = a.model.table;
  for (const column of primaryKey.length > 0 ? primaryKey : columns) {
    const place = columns.indexOf(column);
    const order = compareValues(a.row[place], b.row[place], column.type);
    if (order !== 0) return order;
  }
  return 0;
}

/** A set of rows that grows along references, a level at a time, with one query for each reference and level. */
export class Graph {
  private readonly nodes = new Map<Model, Map<string, Node>>();
  private readonly followed = new Set<Node>();
  private readonly rows: RowSource;
  private readonly scopes = new Map<Model, ((key: Row) => boolean) | undefined>();

  constructor(readonly source: Export) {
    this.rows = new RowSource(source);
  }

  get all(): Node[] {
    return [...this.nodes.values()].flatMap((nodes) => [...nodes.values()]);
  }

  /** Rows that are alike, in a table with no key, are told apart by their place among those that are added together. */
  add(model: Model, rows: Row[]): Node[] {
    const nodes = this.nodes.get(model) ?? new Map<string, Node>();
    this.nodes.set(model, nodes);
    const [pick, seen] = [picker(model, model.table.primaryKey), new Map<string, number>()];
    return rows.map((row) => {
      const key = keyOf(pick(row) ?? row);
      const id = `${seen.get(key) ?? 0} ${key}`;
      if (!pick(row)) seen.set(key, (seen.get(key) ?? 0) + 1);
      const node = nodes.get(id) ?? { model, row, edges: new Map() };
      nodes.set(id, node);
      return node;
    });
  }

  private async inScope(model: Model, found: Row[][]): Promise<Row[][]> {
    const columns = model.table.primaryKey.length > 0 ? model.table.primaryKey : model.table.columns;
    if (!this.scopes.has(model)) this.scopes.set(model, await this.source.scopeTest(model, columns));
    const [test, places] = [this.scopes.get(model), placesOf(model, columns)];
    return test ? found.map((rows) => rows.filter((row) => test(places.map((place) => row[place] ?? null)))) : found;
  }

  /** For each node, those at the other end of the hop. A row that is needed comes whatever its scope. */
  async step(nodes: Node[], { reference, backward }: Hop): Promise<Node[][]> {
    const { model, columns, target, targets, period } = reference;
    const [start, near, end, far] = backward ? [target, targets, model, columns] : [model, columns, target, targets];
    const pick = picker(start, near);
    const found = await this.rows.find(
      end,
      far,
      nodes.map(({ row }) => pick(row)),
      { period },
    );
    const ends = (backward ? await this.inScope(end, found) : found).map((rows) => this.add(end, rows));
    if (!backward) nodes.forEach((node, i) => addEdges(node, reference, ends[i] ?? []));
    return ends;
  }

  private async stepPolymorphic(model: Model, nodes: Node[], skips: (model: Model) => boolean): Promise<Node[]> {
    const reached: Node[] = [];
    for (const link of model.polymorphic) {
      const [keyPlace = 0, typePlace = 0] = placesOf(model, [link.column, link.typeColumn]);
      const targets = await polymorphicTargets(
        this.source.workspace,
        model,
        link,
        nodes.map(({ row }) => row[typePlace] ?? null),
      );
      for (const group of groupBy(nodes, ({ row }) => keyOf([row[typePlace] ?? null])).values()) {
        const target = targets.get(group[0].row[typePlace] ?? null);
        if (!target || skips(target)) continue;
        const { primaryKey } = target.table;
        const keys = group
          .map(({ row }) => respelt(row[keyPlace], primaryKey[0]?.type))
          .map((key) => (key === undefined ? undefined : [key]));
        for (const [i, rows] of (await this.rows.find(target, primaryKey, keys)).entries()) {
          const [node] = this.add(target, rows);
          if (!node) continue;
          reached.push(node);
          group[i]?.edges.set(link, { columns: [link.column], targets: primaryKey, node });
        }
      }
    }
    return reached;
  }

  /** The rows that these refer to, along the references that `chosen` accepts. */
  async parentsOf(
    nodes: Node[],
    skips: (model: Model) => boolean = () => false,
    chosen?: (model: Model) => Column[],
  ): Promise<Node[]> {
    const reached: Node[][] = [];
    for (const [model, group] of byModel(nodes)) {
      for (const reference of model.references) {
        if (
          skips(reference.target) ||
          this.source.masks.empties(reference.columns) ||
          (chosen && !reference.columns.some((column) => chosen(model).includes(column)))
        ) {
          continue;
        }
        reached.push((await this.step(group, { reference, backward: false })).flat());
      }
      if (!chosen) reached.push(await this.stepPolymorphic(model, group, skips));
    }
    return reached.flat();
  }

  /** The rows of join tables that hold these rows' lists. */
  async linksOf(nodes: Node[], skips: (model: Model) => boolean = () => false): Promise<Node[]> {
    const links: Node[][] = [];
    for (const [model, group] of byModel(nodes)) {
      for (const { from, to } of ownedLists(model)) {
        if (!skips(from.model) && !skips(to.target)) {
          links.push((await this.step(group, { reference: from, backward: true })).flat());
        }
      }
    }
    return links.flat();
  }

  /** Adds all that the rows so far refer to, their lists included. */
  async close(skips?: (model: Model) => boolean): Promise<void> {
    for (let level = this.all; level.length > 0;) {
      const open = level.filter((node) => !this.followed.has(node) && this.followed.add(node));
      level = [...(await this.parentsOf(open, skips)), ...(await this.linksOf(open, skips))];
      this.source.workspace.database.throwIfStopped();
    }
  }

  private async referrersOf(model: Model, nodes: Node[], skips: (model: Model) => boolean): Promise<Node[]> {
    const reached: Node[][] = [];
    for (const reference of model.referencedBy.filter((one) => !skips(one.model))) {
      // A row that lists these counts as referring to them.
      const list = reference.model.references
        .flatMap(({ target }) => ownedLists(target))
        .find(({ to }) => to === reference);
      const isCutLink = ownedLists(model).some(({ from, to }) => from === reference && skips(to.target));
      if (isCutLink || (list && skips(list.from.target))) continue;
      const found = (await this.step(nodes, { reference, backward: true })).flat();
      reached.push(found, list ? (await this.step(found, { reference: list.from, backward: false })).flat() : []);
    }
    for (const { model: other, found } of await polymorphicReferrers(
      this.source.workspace,
      model,
      nodes.map(({ row }) => row),
      (referrer) => this.source.misfitWarner(referrer),
    )) {
      if (!skips(other)) reached.push((await this.inScope(other, found)).flatMap((rows) => this.add(other, rows)));
    }
    return reached.flat();
  }

  /** Adds the rows that refer to these, and those that refer to them, to the given depth. */
  async addReferrers(start: Node[], depth: number, skips: (model: Model) => boolean = () => false): Promise<void> {
    const seen = new Set(start);
    for (let level = start, done = 0; level.length > 0 && done < depth; done++) {
      const reached: Node[][] = [];
      for (const [model, group] of byModel(level)) reached.push(await this.referrersOf(model, group, skips));
      level = reached.flat().filter((node) => !seen.has(node) && seen.add(node));
    }
  }

  /** Every row, after those that it refers to. Rows that refer to each other share a group. */
  groups(): Node[][] {
    const sorted = dumpOrder(this.nodes.keys()).flatMap((model) =>
      [...(this.nodes.get(model)?.values() ?? [])].sort(compareNodes),
    );
    return components(sorted, ({ edges }) => [...edges.values()].map(({ node }) => node));
  }
}
