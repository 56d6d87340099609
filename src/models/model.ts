import type { Column, Table } from '../backends/schema.js';
import type { App } from '../config/apps.js';
import type { ModelSettings } from '../config/types.js';
import { suggest } from '../errors/wording.js';
import { djangoShortNames, normaliseName, squeezeName } from './names.js';
import { isPrismaJoinTable, prismaListNames } from './prisma-lists.js';
import { notRead, UnreadTable } from './unread-table.js';

/** A foreign key, whether the schema shows it or the settings declare it. */
export interface Reference {
  model: Model;
  columns: Column[];
  target: Model;
  targets: Column[];
  /** It holds for some rows only, so it orders tables but is never checked. */
  partial?: boolean;
  /** Its last column is a period, and it refers to each row whose own period overlaps that. The database checks it. */
  period?: boolean;
}

/** A link whose target model is named by another column of the same row. */
export interface Polymorphic {
  column: Column;
  typeColumn: Column;
  labels?: Record<string, string>;
}

/** A list field. `from` and `to` are the join table's references. */
export interface ManyToMany {
  name: string;
  from: Reference;
  to: Reference;
}

/** An entry of a `defaults` setting. */
export interface FieldDefault {
  field: string;
  /** A value, or a function of the row that gives one. */
  setting: unknown;
}

export type Field = Column | ManyToMany;

export const isList = (field: Field): field is ManyToMany => 'from' in field;

const CAMEL_CASE_ID = /[a-z\d]I[dD]$/;

const isOnly = (columns: Column[], column: Column): boolean => columns.length === 1 && columns[0] === column;

const isSameList = (a: Column[], b: Column[]): boolean =>
  a.length === b.length && a.every((column, i) => column === b[i]);

/**
 * A table, with its label, its settings and its relations to other models. Where only part of the schema was read,
 * asking for anything beyond that part throws.
 */
export class Model {
  settings: ModelSettings = {};
  /** Its own `defaults`, and those of the project's that apply to it. */
  defaults = new Map<Column, FieldDefault>();
  readonly polymorphic: Polymorphic[] = [];
  readonly declaredLists: ManyToMany[] = [];
  /** What is wrong with its settings. */
  readonly faults: string[] = [];
  /** Whether its table's columns and keys were read. */
  readonly isRead: boolean;
  /** Whether every table that refers to it was read. */
  hasAllReferrers: boolean;
  /** The columns of each foreign key whose target was not read. */
  readonly unreadReferences: Column[][] = [];
  private readonly outgoing: Reference[] = [];
  private readonly incoming: Reference[] = [];
  private chosenLabel: string | undefined;
  private readonly fields = new Map<string, Field | undefined>();

  constructor(
    readonly table: Table,
    public app: App | undefined,
    private readonly chooseLabel: (model: Model) => string,
  ) {
    this.isRead = !(table instanceof UnreadTable);
    this.hasAllReferrers = this.isRead;
  }

  /** `app.model`, or the table's name alone if no app owns it. It is chosen on first use, which most models never see. */
  get label(): string {
    this.chosenLabel ??= this.chooseLabel(this);
    return this.chosenLabel;
  }

  /** The label without its app. */
  get name(): string {
    const prefix = `${this.app?.name.toLowerCase()}.`;
    return this.label.toLowerCase().startsWith(prefix) ? this.label.slice(prefix.length) : this.label;
  }

  /** Whether this, loosely spelt, is its label without the app or its table's name. */
  isCalled(name: string): boolean {
    const wanted = normaliseName(name);
    return normaliseName(this.name) === wanted || normaliseName(this.table.name) === wanted;
  }

  /** The references that it makes. */
  get references(): Reference[] {
    if (!this.isRead || this.unreadReferences.length > 0) throw notRead('references', this.table.name);
    return this.outgoing;
  }

  /** The references that are made to it. */
  get referencedBy(): Reference[] {
    if (!this.hasAllReferrers) throw notRead('referrers', this.table.name);
    return this.incoming;
  }

  /** Adds a reference from this model, unless it has one from the same columns to the same target. It gives that one. */
  addReference(reference: Reference): Reference {
    const { columns, target } = reference;
    const existing = this.outgoing.find((other) => other.target === target && isSameList(other.columns, columns));
    if (existing) return existing;
    this.outgoing.push(reference);
    target.incoming.push(reference);
    return reference;
  }

  /** The reference that `column` makes by itself. */
  referenceOf(column: Column): Reference | undefined {
    if (this.unreadReferences.some((columns) => isOnly(columns, column))) throw notRead('references', this.table.name);
    return this.outgoing.find(({ columns }) => isOnly(columns, column));
  }

  /** The reference that its whole primary key makes to another model. */
  get parent(): Reference | undefined {
    const [key, second] = this.table.primaryKey;
    const reference = key && !second ? this.referenceOf(key) : undefined;
    return reference?.target === this ? undefined : reference;
  }

  /** Its parent, the parent's parent, and so on. */
  get ancestors(): Model[] {
    const found: Model[] = [];
    let next = this.parent?.target;
    while (next && next !== this && !found.includes(next)) {
      found.push(next);
      next = next.parent?.target;
    }
    return found;
  }

  /** The column that a fixture or a setting means by this name. Closer spellings are tried first. */
  column(name: string): Column | undefined {
    return this.columnCalled(name) ?? this.idColumnFor(name);
  }

  /** `authorId` for `author`. */
  private idColumnFor(name: string): Column | undefined {
    const wanted = `${squeezeName(name)}id`;
    return this.table.columns.find((column) => CAMEL_CASE_ID.test(column.name) && column.name.toLowerCase() === wanted);
  }

  private columnCalled(name: string): Column | undefined {
    const { columns, primaryKey } = this.table;
    const wanted = normaliseName(name);
    const mapped = Object.entries(this.settings.columns ?? {}).find(([field]) => field === name)?.[1];
    return (
      columns.find((column) => column.name === (mapped ?? name)) ??
      columns.find((column) => column.name === `${name}_id`) ??
      columns.find((column) => normaliseName(column.name) === wanted) ??
      columns.find((column) => normaliseName(column.name) === `${wanted}_id`) ??
      (wanted === 'pk' && primaryKey.length === 1 ? primaryKey[0] : undefined) ??
      columns.find((column) => squeezeName(column.name) === squeezeName(name))
    );
  }

  /** The column with this name, else the list, which may be an ancestor's. */
  field(name: string): Field | undefined {
    if (!this.fields.has(name)) {
      this.fields.set(name, this.columnCalled(name) ?? this.inheritedList(name) ?? this.idColumnFor(name));
    }
    return this.fields.get(name);
  }

  /** What a fixture calls the column: Django leaves `_id` off a foreign key. */
  fieldName(column: Column): string {
    const mapped = Object.entries(this.settings.columns ?? {}).find(([, name]) => name === column.name)?.[0];
    if (mapped) return mapped;
    const withoutId = column.name.replace(/(?<=.)_id$/, '');
    const isShortened = withoutId !== column.name && this.referenceOf(column) && this.column(withoutId) === column;
    return isShortened ? withoutId : column.name;
  }

  holdsDurations(column: Column): boolean {
    const { durations = [] } = this.settings;
    return column.type.kind === 'integer' && durations.some((name) => this.column(name) === column);
  }

  /** The words for a field that it doesn't have, with the closest one that it does. */
  noSuchField(name: string): string {
    const columnNames = this.table.columns.map((column) => this.fieldName(column));
    const listNames = this.lists().map((list) => list.name);
    return `there is no field "${name}".${suggest(name, [...columnNames, ...listNames])}`;
  }

  /** The many-to-many fields that are declared, held in a table named `<table>_<field>`, or in one of Prisma's. */
  lists(): ManyToMany[] {
    const prefix = `${this.table.name.toLowerCase()}_`;
    const impliedNames = this.referencedBy
      .map(({ model }) => model.table.name)
      .filter((name) => name.toLowerCase().startsWith(prefix))
      .map((name) => name.slice(prefix.length));
    const declaredNames = this.declaredLists.map(({ name }) => name);
    const prismaNames = this.referencedBy.flatMap((reference) => this.prismaListName(reference) ?? []);
    const fields = new Set([...declaredNames, ...impliedNames, ...prismaNames].map((name) => this.field(name)));
    return [...fields].filter((field) => field !== undefined && isList(field));
  }

  /** Of the two models that a Prisma join table links, the first has the list. It is named for the other, if that is clear. */
  private prismaListName(from: Reference): string | undefined {
    const through = from.model;
    const to = through.references.find((reference) => reference !== from);
    const isDeclared = this.declaredLists.some((list) => list.from.model === through);
    if (!to || isDeclared || !isPrismaJoin(from, to) || from.columns[0]?.name !== 'A') return undefined;
    return prismaNamesOf(to).find((name) => {
      const field = this.field(name);
      return field !== undefined && isList(field) && field.from === from;
    });
  }

  private inheritedList(name: string): ManyToMany | undefined {
    for (const model of [this, ...this.ancestors]) {
      const list = model.list(name);
      if (list) return list;
    }
    return undefined;
  }

  /** The list that is declared with this name, or whose join table is named for it, or whose other end is. */
  private list(name: string): ManyToMany | undefined {
    const wanted = normaliseName(name);
    const declared = this.declaredLists.find((list) => normaliseName(list.name) === wanted);
    if (declared) return declared;

    const referrers = new Set(this.referencedBy.map(({ model }) => model));
    const lists = [...referrers].flatMap((through) => joinOf(this, through, name) ?? []);
    const isNamedForList = (through: Model): boolean =>
      normaliseName(through.table.name) === `${normaliseName(this.table.name)}_${wanted}` ||
      djangoShortNames(`${this.table.name}_${name}`).includes(through.table.name) ||
      normaliseName(through.label) === `${normaliseName(this.label)}_${wanted}`;
    const byJoinTable = lists.find(({ from }) => isNamedForList(from.model));
    if (byJoinTable) return byJoinTable;

    const byTarget = lists.filter(({ from, to }) => to.target.isCalled(wanted) && isJoinTable(from, to));
    if (byTarget.length > 0) return byTarget.length === 1 ? byTarget[0] : undefined;

    const isCalledSo = (listName: string): boolean => squeezeName(listName) === squeezeName(name);
    const ofPrisma = lists.filter(({ from, to }) => isPrismaJoin(from, to) && prismaNamesOf(to).some(isCalledSo));
    return ofPrisma.length === 1 ? ofPrisma[0] : undefined;
  }
}

/** Where both ends are one model, nothing shows which way a Prisma list goes. */
const isPrismaJoin = (from: Reference, to: Reference): boolean =>
  isPrismaJoinTable(from.model.table) && from.target !== to.target;

const prismaNamesOf = ({ model, columns, target }: Reference): string[] =>
  prismaListNames(model.table, columns[0] as Column, target.table);

/** Whether a row of the table is complete with these two references alone. Otherwise it is a thing in its own right. */
function isJoinTable(from: Reference, to: Reference): boolean {
  const linking = [...from.columns, ...to.columns];
  const { columns, primaryKey, uniqueKeys } = from.model.table;
  const others = columns.filter((column) => !linking.includes(column));
  const isUniquePair = [primaryKey, ...uniqueKeys.map((key) => key.columns)].some(
    (key) => key.length === linking.length && linking.every((column) => key.includes(column)),
  );
  return isUniquePair || others.every((column) => column.nullable || column.hasDefault || column.generated);
}

/** The two references by which `through` links `owner` to another model, if it is plain which they are. */
export function joinOf(owner: Model, through: Model, name: string): ManyToMany | undefined {
  if (through === owner) return undefined;
  const references = through.references.filter(({ columns }) => columns.length === 1);
  // Where both ends are the owner, Django starts the near column's name with `from_`. Otherwise the first is taken.
  const rank = ({ columns: [column] }: Reference): number =>
    column?.name.startsWith('from_') ? -1 : through.table.columns.findIndex((other) => other === column);
  const [from] = references.filter(({ target }) => target === owner).sort((a, b) => rank(a) - rank(b));
  if (!from) return undefined;
  const others = references.filter(({ columns }) => columns[0] !== from.columns[0]);
  const choices = [
    others,
    others.filter(({ target }) => target.isCalled(name)),
    others.filter(({ columns }) => !columns[0]?.nullable),
  ];
  const to = choices.find((choice) => choice.length === 1)?.[0];
  return to && { name, from, to };
}
