import type { Column, Row } from '../backends/schema.js';
import type { KeyStore } from '../collections/key-store.js';
import { SeedError, ValueError } from '../errors/seed-error.js';
import type { FixtureRecord } from '../formats/record.js';
import { keyFields } from '../load/report.js';
import type { ManyToMany, Model } from '../models/model.js';
import { identifiesEveryRow, naturalKeyOf } from '../models/natural-key.js';
import { fetchNaturalKeys } from '../models/natural-values.js';
import { columnIndexesOf, keyOf } from '../models/row-keys.js';
import { rowName } from '../models/row-name.js';
import { compareValues } from '../values/compare.js';
import { describeValue } from '../values/show.js';
import type { Raw, RawObject, Value } from '../values/types.js';
import { plainValue } from '../values/write.js';
import {
  asNaturalReference,
  layOutRecords,
  writerFor,
  type FieldLayout,
  type NaturalReference,
  type RecordLayout,
  type RecordStyle,
  type ValueWriter,
} from './record-layout.js';
import type { DumpSource, ScopeTest } from './source.js';

/** A many-to-many field to write on each record. With `isInScope`, only the items that pass it are written. */
export interface ListField {
  list: ManyToMany;
  isInScope?: ScopeTest;
}

/** Gives the natural key of the row that a stored reference points at, if that row exists. */
type NaturalKeyLookup = (stored: Value) => Raw | undefined;

/** The natural keys that have been written so far, and the indexes of their columns. */
interface SeenKeys {
  keys: KeyStore;
  columnIndexes: number[];
}

/** Turns one model's rows into records. */
export class Serializer {
  private readonly layout: RecordLayout;
  private readonly seenKeys: SeenKeys | undefined;

  constructor(
    private readonly source: DumpSource,
    private readonly model: Model,
    private readonly style: RecordStyle,
    private readonly lists: ListField[],
  ) {
    const manyToMany = lists.map(({ list }) => list);
    this.layout = layOutRecords(model, manyToMany, style);

    const naturalKey = naturalKeyOf(model);
    const isKnownByNaturalKey = style.omitsPrimaryKey(model) || (style.naturalForeign && model.referencedBy.length > 0);
    // A configured natural key may have no unique constraint, and a mask can make two distinct keys equal.
    const mayRepeat = Boolean(model.settings.naturalKey ?? model.settings.mask);
    if (isKnownByNaturalKey && identifiesEveryRow(naturalKey) && mayRepeat) {
      this.seenKeys = { keys: source.storage.keyStore(), columnIndexes: columnIndexesOf(model, naturalKey.columns) };
    }
  }

  /** Whether making records takes queries of its own. */
  get runsQueries(): boolean {
    return this.lists.length > 0 || this.layout.fields.some(({ natural }) => natural);
  }

  /** One record for each row, in order. The rows are given as stored, and are masked here. */
  async toRecords(rows: Row[]): Promise<FixtureRecord[]> {
    const mask = this.source.masks.forModel(this.model);
    const lookups: (NaturalKeyLookup | undefined)[] = [];
    for (const { natural, columnIndex } of this.layout.fields) {
      lookups.push(natural && (await this.readNaturalKeys(natural, rows, columnIndex)));
    }
    const lists: { name: string; itemsByRow: Raw[][] }[] = [];
    for (const field of this.lists) {
      lists.push({ name: field.list.name, itemsByRow: await this.readListItems(field, rows) });
    }
    // On an ordinary object, assigning to a field of this name would set the prototype.
    const hasProtoField = this.layout.fields.some(({ name }) => name === '__proto__');

    return rows.map((stored, i) => {
      const masked = mask ? mask(stored) : stored;
      if (this.seenKeys) this.assertNewNaturalKey(this.seenKeys, masked);
      const record: FixtureRecord = {
        model: this.model.label,
        pk: this.writePk(masked),
        fields: (hasProtoField ? Object.create(null) : {}) as RawObject,
        types: this.layout.types,
        // The record comes from no file.
        line: 0,
      };
      this.fillFields(record, stored, masked, lookups);
      for (const { name, itemsByRow } of lists) record.fields[name] = itemsByRow[i] as Raw[];
      return record;
    });
  }

  /** Two rows that shared a natural key would load as one. */
  private assertNewNaturalKey({ keys, columnIndexes }: SeenKeys, row: Row): void {
    const key = keyOf(columnIndexes.map((columnIndex) => row[columnIndex] ?? null));
    if (keys.get(key) !== undefined) {
      const problem = 'has the same natural key as another row, so it cannot be dumped by that key';
      throw new SeedError(`${this.nameOf(row)} ${problem}.`, { code: 'SEED_DUMP' });
    }
    // The store is used as a set.
    keys.set(key, '');
  }

  private writePk(row: Row): Raw | undefined {
    const { pk } = this.layout;
    if (pk.length > 1) return pk.map((field) => this.writeValue(field, row));
    return pk[0] && this.writeValue(pk[0], row);
  }

  /** `lookups[i]` belongs to the field `i`. It is given the unmasked value, since a masked value may match no row. */
  private fillFields(record: FixtureRecord, stored: Row, masked: Row, lookups: (NaturalKeyLookup | undefined)[]): void {
    const { fields } = this.layout;
    for (let i = 0; i < fields.length; i++) {
      const field = fields[i] as FieldLayout;
      if (masked[field.columnIndex] === null) {
        record.fields[field.name] = null;
        continue;
      }
      const naturalKey = lookups[i]?.(stored[field.columnIndex] ?? null);
      const value = naturalKey ?? this.writeValue(field, masked);
      record.fields[field.name] = value;
      // SQL's NULL was handled above, so this is the JSON value null.
      if (value === null) {
        record.jsonNull ??= [];
        record.jsonNull.push(field.name);
      }
    }
  }

  private writeValue({ name, column, columnIndex, write }: FieldLayout, row: Row): Raw {
    const value = row[columnIndex] ?? null;
    if (value === null) return null;
    try {
      return write(value);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      // A SQLite column with no type holds its values with a tag, which means nothing to the user.
      const shown = column.type.kind === 'dynamic' ? plainValue(value, column.type) : value;
      const problem = describeValue(name, shown, error.message);
      throw new SeedError(`${this.nameOf(row)}: ${problem}.`, { code: 'SEED_DUMP' });
    }
  }

  private nameOf(row: Row): string {
    return rowName(this.model.label, keyFields(this.model, row));
  }

  /** Reads the natural keys of the rows that these rows refer to by their column at `columnIndex`. */
  private async readNaturalKeys(
    { reference, key }: NaturalReference,
    rows: Row[],
    columnIndex: number,
  ): Promise<NaturalKeyLookup> {
    const { workspace, masks } = this.source;
    const values = rows.map((row) => row[columnIndex] ?? null);
    const naturalKeys = await fetchNaturalKeys(workspace.session, reference, key, values, masks.forModel);
    const writers = key.leaves.map(({ type }) => writerFor(type, this.style));
    const writePart = (value: Value, i: number): Raw => (value === null ? null : (writers[i] as ValueWriter)(value));
    return (stored) => naturalKeys.get(stored)?.map(writePart);
  }

  /** For each row, the items of its list, in the order of their keys. */
  private async readListItems({ list: { from, to }, isInScope }: ListField, rows: Row[]): Promise<Raw[][]> {
    const { workspace, masks } = this.source;
    const joinTable = from.model.table;
    // Each of a join table's two references has one column.
    const [ownerIndex] = columnIndexesOf(this.model, from.targets) as [number];
    const [itemColumn] = to.columns as [Column];
    const itemIndex = joinTable.columns.indexOf(itemColumn);
    const mask = masks.forModel(from.model);

    const linksByRow = await workspace.session.reader.find({
      table: joinTable,
      by: from.columns,
      keys: rows.map((row) => [row[ownerIndex] ?? null]),
      columns: joinTable.columns,
    });
    const natural = asNaturalReference(to, this.style);
    const lookup = natural && (await this.readNaturalKeys(natural, linksByRow.flat(), itemIndex));
    const write = writerFor(itemColumn.type, this.style);

    const writeItem = (link: Row): Raw => {
      const naturalKey = lookup?.(link[itemIndex] ?? null);
      if (naturalKey !== undefined) return naturalKey;
      const masked = mask ? mask(link) : link;
      const value = masked[itemIndex] ?? null;
      return value === null ? null : write(value);
    };
    return linksByRow.map((links) =>
      links
        .filter((link) => !isInScope || isInScope([link[itemIndex] ?? null]))
        .sort((a, b) => compareValues(a[itemIndex], b[itemIndex], itemColumn.type))
        .map(writeItem),
    );
  }
}
