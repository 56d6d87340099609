// A row of initial data as a pull sees it: its records in the files, its base in the ledger, and what the database holds.
import type { Column, Row } from '../backends/schema.js';
import { sourceName } from '../formats/errors.js';
import type { Base } from '../initial-data/base.js';
import type { ListChange } from '../load/changes.js';
import type { ReadRecord } from '../load/deserialize/deserializer.js';
import type { Entry } from '../load/entry.js';
import { isList, type Field, type Model, type Reference } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { keyOf } from '../models/row-keys.js';
import { linkSetName } from '../tables/fields.js';
import type { Raw } from '../values/types.js';

export interface ComparedRecord {
  model: Model;
  /** The records that make the row. A later one's fields win. */
  origins: [ReadRecord, ...ReadRecord[]];
  /** As the files give it, with natural keys for references. */
  given: Entry;
  /** As the loader has resolved it. It omits a reference to a row that is not being installed. */
  entry: Entry;
  /** The whole row, if the database has it. */
  row?: Row;
  /** With no row, a base shows that someone has deleted it. */
  base?: Base;
  lists: ListChange[];
  /** It has no row, or differs from its row. */
  isUnlanded?: boolean;
  /** The next migrate will write something of it. */
  isPending?: boolean;
  /** Why the loader would hold the record back, if that is not for a deletion. */
  obstacle?: string;
}

/** Where a record gives a field. */
export interface GivenField {
  origin: ReadRecord;
  /** The field's name as that record spells it. */
  name: string;
  raw: Raw;
}

export function isSameField(field: Field | undefined, other: Field): boolean {
  return field && isList(field) && isList(other) ? linkSetName(field) === linkSetName(other) : field === other;
}

/** The last of the row's records that gives the field. */
export function findGiven({ model, origins }: ComparedRecord, field: Field): GivenField | undefined {
  for (const origin of origins.toReversed()) {
    const { fields } = origin.record;
    const name = Object.keys(fields).findLast((key) => isSameField(model.field(key), field));
    if (name !== undefined) return { origin, name, raw: fields[name] as Raw };
  }
  return undefined;
}

export const sourceOf = ({ file, record }: ReadRecord): string => sourceName(file.shown, record.line);

/** Finds records by what a reference to them would say. If their rows are gone, the database cannot. */
export class RecordsByKey {
  private readonly byKey = new Map<string, ComparedRecord>();

  add(record: ComparedRecord): void {
    const { model, given, base } = record;
    const cellOf = (column: Column): unknown => given.cells[model.table.columns.indexOf(column)];
    const name = naturalKeyOf(model)?.columns.flatMap(cellOf);
    if (name) this.byKey.set(`${model.label} ${keyOf([null, ...(name as Row)])}`, record);
    for (const { targets } of model.referencedBy) {
      const { name: columnName } = targets[0] as Column;
      this.byKey.set(`${model.label} ${columnName} ${base?.values[columnName]}`, record);
    }
  }

  /** `cell` is what a record gives for a reference of one column. */
  find({ target, targets }: Reference, cell: unknown): ComparedRecord | undefined {
    if (Array.isArray(cell)) return this.byKey.get(`${target.label} ${keyOf([null, ...(cell as Row)])}`);
    return typeof cell === 'string' ? this.byKey.get(`${target.label} ${targets[0]?.name} ${cell}`) : undefined;
  }
}
