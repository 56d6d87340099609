import type { Column, Row } from '../backends/schema.js';
import { SeedError, ValueError } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import type { ManyToMany, Model, Reference } from '../models/model.js';
import { isDependable, naturalKeyOf, type NaturalKey } from '../models/natural-key.js';
import { spellReferences, type RowFilter } from '../models/natural-values.js';
import { hasBounds, mapNested, type Nested } from '../values/array.js';
import { djangoWriter } from '../values/django.js';
import { microsAsDuration } from '../values/interval.js';
import { NO_ZONE } from '../values/temporal.js';
import type { ColumnType, Kind, Raw, RawObject, Value } from '../values/types.js';
import { compareValues, describeValue, plainValue, textWriter, valueWriter } from '../values/write.js';
import { keyOf, placesOf } from '../models/row-keys.js';
import { keyFields } from '../load/report.js';
import { rowName } from '../models/row-name.js';
import type { FieldType, FixtureRecord } from '../formats/record.js';
import type { KeyStore } from '../collections/key-store.js';
import type { Storage } from '../collections/storage.js';

export interface Style {
  textual: boolean;
  naturalForeign: boolean;
  /** Whether a model's records go without their ids. */
  omitsKey(model: Model): boolean;
  mask: RowFilter;
  storage: Storage;
}

/** A list to write, and which of its targets to keep. */
export interface ListSource {
  list: ManyToMany;
  keeps?: (key: string) => boolean;
}

const DJANGO_TYPES: Partial<Record<Kind, string>> = {
  text: 'CharField',
  integer: 'IntegerField',
  decimal: 'DecimalField',
  float: 'FloatField',
  boolean: 'BooleanField',
  date: 'DateField',
  time: 'TimeField',
  timestamp: 'DateTimeField',
  interval: 'DurationField',
  uuid: 'UUIDField',
  binary: 'BinaryField',
  json: 'JSONField',
  array: 'ArrayField',
  geometry: 'GeometryField',
};

type Write = (value: string) => Raw;

interface Output {
  name: string;
  column: Column;
  place: number;
  write: Write;
  /** Set where the value is written as its target's natural key. */
  named?: { reference: Reference; key: NaturalKey };
}

/** Turns one model's rows into records. */
export class Serializer {
  private readonly keyOutputs: Output[];
  private readonly outputs: Output[];
  private readonly types: Record<string, FieldType>;
  private readonly names: KeyStore | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly model: Model,
    private readonly style: Style,
    private readonly lists: ListSource[],
  ) {
    const { columns, primaryKey } = model.table;
    const all = columns.map((column, place): Output => {
      const reference = model.referenceOf(column);
      return {
        name: model.fieldName(column),
        column,
        place,
        write: model.holdsDurations(column) ? microsAsDuration : this.writerOf(column.type),
        named: reference && this.namedBy(reference),
      };
    });
    const keys = primaryKey.flatMap((column) => all.filter((output) => output.column === column));
    // A natural key cannot stand in "pk". Where there is only text, nor can a list, or a key beside a column of that name.
    const isFields =
      keys.some(({ named }) => named && (keys.length > 1 || style.omitsKey(named.reference.target))) ||
      (style.textual &&
        (keys.length > 1 || model.table.columns.some((c) => c.name === 'pk' && !model.table.primaryKey.includes(c))));
    const isOmitted = style.omitsKey(model);
    this.keyOutputs = isFields || isOmitted ? [] : keys;
    this.outputs = all.filter((output) => !output.column.generated && (isFields || !keys.includes(output)));
    const isKnownByName =
      isOmitted || (style.naturalForeign && model.referencedBy.length > 0 && isDependable(naturalKeyOf(model)));
    this.names =
      isKnownByName && (model.settings.naturalKey ?? model.settings.mask) ? style.storage.keyStore() : undefined;
    const typeOf = ({ column }: Output): FieldType => {
      const target = model.referenceOf(column)?.target;
      return target
        ? { rel: 'ManyToOneRel', to: target.label }
        : { type: DJANGO_TYPES[model.holdsDurations(column) ? 'interval' : column.type.kind] ?? 'TextField' };
    };
    this.types = Object.fromEntries<FieldType>([
      ...this.outputs.map((output) => [output.name, typeOf(output)] as const),
      ...lists.map(({ list }) => [list.name, { rel: 'ManyToManyRel', to: list.to.target.label }] as const),
    ]);
  }

  /** Whether making records takes queries of its own. */
  get looksUp(): boolean {
    return this.lists.length > 0 || this.outputs.some(({ named }) => named);
  }

  private writerOf(type: ColumnType): Write {
    const { textual } = this.style;
    const [write, asDjango] = [textual ? textWriter(type) : valueWriter(type), djangoWriter(type.element ?? type)];
    if (type.kind === 'timestamp' && this.workspace.config.settings.timeZone === NO_ZONE) {
      return (value) => (write(value) as string).replace(/Z$/, '');
    }
    if (!asDjango || !type.element) return asDjango ?? write;
    // Django reads an array's items in its own spelling only where the array is text.
    const respelt = (value: string): string => JSON.stringify(mapNested(JSON.parse(value) as Nested<string>, asDjango));
    return textual ? (value) => (hasBounds(value) ? value : respelt(value)) : write;
  }

  private namedBy(reference: Reference): Output['named'] {
    const key = naturalKeyOf(reference.target);
    const isWanted = this.style.naturalForeign || this.style.omitsKey(reference.target);
    return isWanted && isDependable(key) ? { reference, key } : undefined;
  }

  /** A function that writes these values of a reference, as natural keys if it is `named`. */
  private async speller(named: Output['named'], values: Value[]): Promise<(stored: Value) => Raw | undefined> {
    if (!named) return () => undefined;
    const names = await spellReferences(this.workspace.session, named.reference, named.key, values, this.style.mask);
    const writers = named.key.leaves.map(({ type }) => this.writerOf(type));
    return (stored) => names.get(stored)?.map((value, i) => (value === null ? null : (writers[i] as Write)(value)));
  }

  private async linksOf({ list: { from, to }, keeps }: ListSource, rows: Row[]): Promise<Raw[][]> {
    const { table } = from.model;
    const [[owner = 0], [place = 0]] = [placesOf(this.model, from.targets), placesOf(from.model, to.columns)];
    const [type, mask] = [(to.columns[0] as Column).type, this.style.mask(from.model)];
    const found = await this.workspace.session.reader.find({
      table,
      by: from.columns,
      keys: rows.map((row) => [row[owner] ?? null]),
      columns: table.columns,
    });
    const [spell, write] = [
      await this.speller(
        this.namedBy(to),
        found.flat().map((link) => link[place] ?? null),
      ),
      this.writerOf(type),
    ];
    return found.map((links) =>
      links
        .filter((link) => keeps?.(link[place] ?? '') ?? true)
        .sort((a, b) => compareValues(a[place], b[place], type))
        .map((link) => spell(link[place] ?? null) ?? write((mask?.(link) ?? link)[place] ?? '')),
    );
  }

  /** A natural key that is configured or masked has no constraint behind it, and two rows that shared one would load as one. */
  private checkUnique(row: Row): void {
    const key = keyOf(placesOf(this.model, naturalKeyOf(this.model)?.columns ?? []).map((place) => row[place] ?? null));
    if (this.names?.get(key) === undefined) return this.names?.set(key, '');
    const name = rowName(this.model.label, keyFields(this.model, row));
    throw new SeedError(`${name} has the same natural key as another row, so it cannot be dumped by that key.`);
  }

  async records(rows: Row[]): Promise<FixtureRecord[]> {
    const { model, outputs, keyOutputs, types, style } = this;
    const mask = style.mask(model);
    const spellers: (((stored: Value) => Raw | undefined) | undefined)[] = [];
    for (const { named, place } of outputs) {
      spellers.push(
        named &&
          (await this.speller(
            named,
            rows.map((row) => row[place] ?? null),
          )),
      );
    }
    const links: { name: string; items: Raw[][] }[] = [];
    for (const source of this.lists) links.push({ name: source.list.name, items: await this.linksOf(source, rows) });
    const isUnsafe = outputs.some(({ name }) => name === '__proto__');

    return rows.map((stored, at) => {
      const row = mask ? mask(stored) : stored;
      const fields = (isUnsafe ? Object.create(null) : {}) as RawObject;
      const record: FixtureRecord = { model: model.label, pk: undefined, fields, types, line: 0 };
      const valueOf = ({ place, write, name, column }: Output): Raw => {
        const value = row[place] ?? null;
        try {
          return value === null ? null : write(value);
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          const shown = column.type.kind === 'dynamic' ? plainValue(value, column.type) : value;
          const problem = describeValue(name, shown, error.message);
          throw new SeedError(`${rowName(model.label, keyFields(model, row))}: ${problem}.`);
        }
      };
      if (this.names) this.checkUnique(row);
      if (keyOutputs.length > 0) {
        record.pk = keyOutputs.length > 1 ? keyOutputs.map(valueOf) : valueOf(keyOutputs[0] as Output);
      }
      for (let i = 0; i < outputs.length; i++) {
        const output = outputs[i] as Output;
        const isNull = row[output.place] === null;
        const value = isNull ? null : (spellers[i]?.(stored[output.place] ?? null) ?? valueOf(output));
        if (value === null && !isNull) (record.jsonNull ??= []).push(output.name);
        fields[output.name] = value;
      }
      for (const { name, items } of links) fields[name] = items[at] ?? [];
      return record;
    });
  }
}
