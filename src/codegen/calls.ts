import { isCounted, type Column, type Row } from '../backends/schema.js';
import { naturalKeyOf } from '../models/natural-key.js';
import type { Model } from '../models/model.js';
import type { Edge, Graph, Node } from '../dump/graph.js';
import { codeValue, keyLiteral, literal, memberOf, stringLiteral } from './values.js';

export interface CodeStyle {
  /** Leave out the ids that the database makes. */
  omitsIds: boolean;
  /** Models that must not appear. */
  isCut(model: Model): boolean;
  /** What comes before a row's name where another row uses it. */
  prefix: string;
}

/** The arguments of one `getOrCreate`, as source. */
export interface Call {
  name: string;
  table: string;
  lookup: string[];
  defaults: string[];
  options: string[];
}

/** An id that means nothing outside its own database. A child's key is its parent's, and comes through a reference. */
const isGenerated = (model: Model, column: Column): boolean =>
  isCounted(column) && model.table.primaryKey.includes(column) && !model.referenceOf(column);

/** Another database gives such numbers to other rows, so a key that holds one finds nothing for certain. */
const isNumbering = (model: Model, column: Column): boolean =>
  isCounted(column) &&
  !model.referenceOf(column) &&
  !model.settings.naturalKey?.some((name) => model.column(name) === column);

/** The keys that could find a row, best first. */
export function keysOf(model: Model, { omitsIds }: Pick<CodeStyle, 'omitsIds'>): Column[][] {
  const { primaryKey, uniqueKeys } = model.table;
  const keys = [primaryKey, naturalKeyOf(model)?.columns ?? [], ...uniqueKeys.map(({ columns }) => columns)];
  return keys.filter(
    (key) =>
      key.length > 0 && !key.some((column) => column.generated === true || (omitsIds && isGenerated(model, column))),
  );
}

/** Names rows, and chooses how each is looked up. */
export class Calls {
  private readonly names = new Map<Node, string>();
  private readonly taken = new Set<string>();
  private readonly counters = new Map<string, number>();
  private readonly lookups = new Set<string>();
  /** Models with a row that is looked up by only some of its values. */
  private readonly partlyKnown = new Set<Model>();
  private readonly masks = new Map<Model, ((row: Row) => Row) | undefined>();

  constructor(
    private readonly graph: Graph,
    private readonly style: CodeStyle,
  ) {}

  /** A name ends in a number, so it is never a reserved word. */
  nameOf(node: Node): string {
    const known = this.names.get(node);
    if (known) return known;
    const words = node.model.name
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .split(/[^A-Za-z\d]+/)
      .filter(Boolean);
    const camel = words
      .map((word, i) => (i > 0 ? word.charAt(0).toUpperCase() : word.charAt(0).toLowerCase()) + word.slice(1))
      .join('');
    const stem = camel.replace(/^(?=\d|$)/, 'row').replace(/\d$/, '$&_');
    let name: string;
    do name = `${stem}${this.counters.set(stem, (this.counters.get(stem) ?? 0) + 1).get(stem)}`;
    while (this.taken.has(name));
    this.taken.add(name);
    this.names.set(node, name);
    return name;
  }

  /** Leaves out a reference to a model that is cut, where the column allows. */
  private isDropped({ model, row }: Node, column: Column, place: number): boolean {
    const cut = model.references.find(({ columns, target }) => columns.includes(column) && this.style.isCut(target));
    if (cut && !column.nullable && row[place] !== null) {
      const problem = `${model.label}.${model.fieldName(column)} needs a row of ${cut.target.label}, which is excluded`;
      this.graph.source.workspace.log.warn(
        `${problem}. The script keeps the key, so that row must exist before it runs.`,
      );
    }
    return cut !== undefined && column.nullable;
  }

  /** `cycle` holds the rows that are created together with this one, whose ids are not known when it is looked up. */
  callFor(node: Node, cycle: Set<Node>): Call {
    const { model, edges, bare } = node;
    const { columns, primaryKey } = model.table;
    if (!this.masks.has(model)) this.masks.set(model, this.graph.source.masks.of(model));
    const row = this.masks.get(model)?.(node.row) ?? node.row;
    // Within a cycle, the other columns of a composite key may only lead back to themselves.
    const gives = ({ columns: own, targets, node: end }: Edge, column: Column): boolean =>
      own.includes(column) &&
      (!cycle.has(end) || own.length === 1 || isGenerated(end.model, targets[own.indexOf(column)] as Column));
    const edgeOf = (column: Column): Edge | undefined =>
      [...edges.values()]
        .filter((edge) => gives(edge, column))
        .sort((a, b) => +cycle.has(a.node) - +cycle.has(b.node))[0];
    const valueOf = (column: Column): string | null => row[columns.indexOf(column)] ?? null;
    const member = (column: Column, isLookup: boolean): string => {
      const edge = valueOf(column) === null ? undefined : edgeOf(column);
      const target = edge?.targets[edge.columns.indexOf(column)];
      const isAhead = edge !== undefined && cycle.has(edge.node);
      const source =
        !edge || !target || (isAhead && isLookup)
          ? literal(codeValue(valueOf(column), column.type))
          : memberOf((isAhead ? '' : this.style.prefix) + this.nameOf(edge.node), target.name);
      return `${keyLiteral(column.name)}: ${source}`;
    };
    const given = columns.filter(
      (column, i) =>
        !column.generated && !(this.style.omitsIds && isGenerated(model, column)) && !this.isDropped(node, column, i),
    );
    const isKnown = (column: Column): boolean =>
      !(this.style.omitsIds && valueOf(column) !== null && cycle.has(edgeOf(column)?.node as Node));
    const allowsNull = (key: Column[]): boolean =>
      key === naturalKeyOf(model)?.columns && naturalKeyOf(model)?.matchesNull === true;
    const identifies = (key: Column[]): boolean =>
      key.every((column) => given.includes(column) && isKnown(column) && (valueOf(column) !== null || allowsNull(key)));
    const keys = keysOf(model, this.style).filter(
      (one) => bare === true || !this.style.omitsIds || !one.some((column) => isNumbering(model, column)),
    );
    // A row that the script doesn't create is more likely to be known elsewhere by its natural key.
    const key =
      (bare ? keys.toSorted((a, b) => +(a === primaryKey) - +(b === primaryKey)) : keys).find(identifies) ??
      (bare && primaryKey.length > 0 ? primaryKey : undefined);
    const lookup = (key ?? given.filter(isKnown)).map((column) => member(column, true));
    const defaults = bare
      ? []
      : given
          .filter((column) => (key ? !key.includes(column) : !isKnown(column)))
          .map((column) => member(column, false));

    // Rows that are alike in all that they are looked up by would otherwise be taken for one.
    const likeness = `${model.label} ${lookup.join()}`;
    const isLoose = !bare && (!key || key === naturalKeyOf(model)?.columns);
    if (!key && defaults.length > 0) this.partlyKnown.add(model);
    if (!key && model.table.hasTriggers) {
      this.graph.source.workspace.log.warn(
        `${model.label} has no key to look its rows up by, so a second run adds again any that its triggers change. Give it a naturalKey.`,
      );
    }
    const isDoubtful = isLoose && (this.lookups.has(likeness) || this.partlyKnown.has(model));
    if (isLoose) this.lookups.add(likeness);
    const options = bare ? ['mustExist: true'] : isDoubtful ? ['distinct: true'] : [];
    return { name: this.nameOf(node), table: stringLiteral(model.table.name), lookup, defaults, options };
  }
}
