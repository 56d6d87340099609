import { createHash } from 'node:crypto';
import type { Column, Table } from '../backends/schema.js';
import type { App } from '../config/apps.js';
import type { ModelSettings } from '../config/types.js';
import { suggest } from '../errors/wording.js';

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

export type Field = Column | ManyToMany;

export const isList = (field: Field): field is ManyToMany => 'from' in field;

/** A name as people type it: in any case, and with spaces or dashes for underscores. */
export const loosely = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');

/** What Django calls a table whose name is too long for PostgreSQL, or for MySQL. */
export function shortened(table: string): string[] {
  const digest = (): string => createHash('md5').update(table).digest('hex').slice(0, 4);
  return [63, 64].filter((limit) => table.length > limit).map((limit) => table.slice(0, limit - 4) + digest());
}

export class Model {
  /** `app.model`, or the table's name alone if no app owns it. */
  label: string;
  settings: ModelSettings = {};
  readonly references: Reference[] = [];
  readonly referencedBy: Reference[] = [];
  readonly polymorphic: Polymorphic[] = [];
  readonly declaredLists: ManyToMany[] = [];
  /** What is wrong with its settings. */
  readonly faults: string[] = [];
  private readonly fields = new Map<string, Field | undefined>();

  constructor(
    readonly table: Table,
    public app: App | undefined,
  ) {
    this.label = table.name;
  }

  /** The label without its app. */
  get name(): string {
    const prefix = `${this.app?.name.toLowerCase()}.`;
    return this.label.toLowerCase().startsWith(prefix) ? this.label.slice(prefix.length) : this.label;
  }

  /** The reference that its whole primary key makes to another model. */
  get parent(): Reference | undefined {
    const [key, second] = this.table.primaryKey;
    const reference = key && !second ? this.referenceOf(key) : undefined;
    return reference?.target === this ? undefined : reference;
  }

  /** Its parent, that one's parent, and so on. */
  get ancestors(): Model[] {
    const found: Model[] = [];
    for (let next = this.parent?.target; next && next !== this && !found.includes(next); next = next.parent?.target) {
      found.push(next);
    }
    return found;
  }

  /** The reference that `column` makes by itself. */
  referenceOf(column: Column): Reference | undefined {
    return this.references.find(({ columns }) => columns.length === 1 && columns[0] === column);
  }

  column(name: string): Column | undefined {
    const { columns, primaryKey } = this.table;
    const wanted = loosely(name);
    const mapped = Object.entries(this.settings.columns ?? {}).find(([field]) => field === name)?.[1];
    return (
      columns.find((column) => column.name === (mapped ?? name)) ??
      columns.find((column) => column.name === `${name}_id`) ??
      columns.find((column) => loosely(column.name) === wanted) ??
      columns.find((column) => loosely(column.name) === `${wanted}_id`) ??
      (wanted === 'pk' && primaryKey.length === 1 ? primaryKey[0] : undefined) ??
      columns.find((column) => loosely(column.name).replaceAll('_', '') === wanted.replaceAll('_', ''))
    );
  }

  field(name: string): Field | undefined {
    if (!this.fields.has(name)) {
      const lists = (): (ManyToMany | undefined)[] => [this, ...this.ancestors].map((model) => model.list(name));
      this.fields.set(name, this.column(name) ?? lists().find(Boolean));
    }
    return this.fields.get(name);
  }

  /** What a fixture calls the column: Django leaves `_id` off a foreign key. */
  fieldName(column: Column): string {
    const mapped = Object.entries(this.settings.columns ?? {}).find(([, name]) => name === column.name)?.[0];
    if (mapped) return mapped;
    const short = column.name.replace(/(?<=.)_id$/, '');
    return short !== column.name && this.referenceOf(column) && this.column(short) === column ? short : column.name;
  }

  holdsDurations(column: Column): boolean {
    return (
      column.type.kind === 'integer' && (this.settings.durations ?? []).some((name) => this.column(name) === column)
    );
  }

  noSuchField(name: string): string {
    const names = [...this.table.columns.map((column) => this.fieldName(column)), ...this.lists().map((l) => l.name)];
    return `there is no field "${name}".${suggest(name, names)}`;
  }

  /** The many-to-many fields that are declared, or held in a table named `<table>_<field>`. */
  lists(): ManyToMany[] {
    const prefix = `${this.table.name.toLowerCase()}_`;
    const names = this.referencedBy
      .map(({ model }) => model.table.name)
      .filter((name) => name.toLowerCase().startsWith(prefix))
      .map((name) => name.slice(prefix.length));
    const all = [...new Set([...this.declaredLists.map(({ name }) => name), ...names])].map((name) => this.field(name));
    return [...new Set(all)].filter((field) => field !== undefined && isList(field));
  }

  private list(name: string): ManyToMany | undefined {
    const wanted = loosely(name);
    const declared = this.declaredLists.find((list) => loosely(list.name) === wanted);
    if (declared) return declared;
    const lists = [...new Set(this.referencedBy.map(({ model }) => model))].flatMap(
      (through) => joinOf(this, through, name) ?? [],
    );
    const isNamed = ({ from: { model } }: ManyToMany): boolean =>
      loosely(model.table.name) === `${loosely(this.table.name)}_${wanted}` ||
      shortened(`${this.table.name}_${name}`).includes(model.table.name) ||
      loosely(model.label) === `${loosely(this.label)}_${wanted}`;
    const byTarget = lists.filter(({ from, to }) => to.target.isCalled(wanted) && isJoinTable(from, to));
    return lists.find(isNamed) ?? (byTarget.length === 1 ? byTarget[0] : undefined);
  }

  isCalled(name: string): boolean {
    return [this.name, this.table.name].some((own) => loosely(own) === loosely(name));
  }
}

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
  const single = through.references.filter(({ columns }) => columns.length === 1);
  const place = ({ columns: [column] }: Reference): number =>
    column?.name.startsWith('from_') ? -1 : through.table.columns.findIndex((other) => other === column);
  const [from] = single.filter(({ target }) => target === owner).sort((a, b) => place(a) - place(b));
  const others = single.filter((reference) => reference.columns[0] !== from?.columns[0]);
  const choices = [
    others,
    others.filter(({ target }) => target.isCalled(name)),
    others.filter(({ columns }) => !columns[0]?.nullable),
  ];
  const [to] = choices.find((choice) => choice.length === 1) ?? [];
  return from && to && { name, from, to };
}
