// Values that a unique column may hold for a moment. The database has the last word, since any may break a check.
import { randomInt, randomUUID } from 'node:crypto';
import type { Column, Table } from '../../backends/schema.js';
import type { Model } from '../../models/model.js';
import { convertRecordedValue } from '../../values/respell.js';
import type { Kind, Value } from '../../values/types.js';
import { highestValue, type TableReader } from '../table-reader.js';

/** How many of a column's values are read, to learn which are taken. */
const SAMPLE_SIZE = 10_000;
/** How many values of one sort are offered for one row. */
const TRIES = 8;

const ALPHABETS = ['0123456789', 'abcdef', 'ghijklmnopqrstuvwxyz', 'ABCDEF', 'GHIJKLMNOPQRSTUVWXYZ'];
const DAY_MS = 86_400_000;

/** Counts through the values of a kind that has an order. */
interface Scale {
  positionOf(value: string): bigint | undefined;
  /** `model` is a value of the column, for the parts that are not counted. */
  valueAt(position: bigint, model: string): string;
}

const wholeNumber = (number: number): bigint | undefined =>
  Number.isFinite(number) ? BigInt(Math.trunc(number)) : undefined;

const NUMBERS: Scale = {
  positionOf: (value) => (/^-?\d+$/.test(value) ? BigInt(value) : wholeNumber(Number(value))),
  valueAt: String,
};

const DAYS: Scale = {
  positionOf: (value) => wholeNumber(Date.parse(value.slice(0, 10)) / DAY_MS),
  valueAt: (position, model) => new Date(Number(position) * DAY_MS).toISOString().slice(0, 10) + model.slice(10),
};

const SECONDS: Scale = {
  positionOf: (value) => wholeNumber(Date.parse(`1970-01-01T${value.slice(0, 8)}Z`) / 1000),
  valueAt: (position, model) => new Date(Number(position) * 1000).toISOString().slice(11, 19) + model.slice(8),
};

const SCALES: Partial<Record<Kind, Scale>> = {
  integer: NUMBERS,
  decimal: NUMBERS,
  float: NUMBERS,
  date: DAYS,
  timestamp: DAYS,
  time: SECONDS,
};

/** Random text of the same shape, which a check on the column's format is likely to accept. */
function scramble(value: string): string {
  return value.replace(/[\da-z]/gi, (character) => {
    const alphabet = ALPHABETS.find((candidate) => candidate.includes(character)) as string;
    return alphabet.charAt(randomInt(alphabet.length));
  });
}

function* repeat(make: () => string): Generator<string> {
  for (let i = 0; i < TRIES; i++) yield make();
}

async function sample(source: TableReader, table: Table, column: Column): Promise<Value[]> {
  if (table.hidesRows) return [];
  const values = (await source.reader.all(table, { columns: [column], limit: SAMPLE_SIZE })).flat();
  if (values.length === SAMPLE_SIZE && SCALES[column.type.kind]) values.push(await highestValue(source, table, column));
  return values;
}

/** Offers values for one column that no row has, and that no record wants. */
export class SpareValues {
  private lowest: bigint | undefined;
  private highest: bigint | undefined;
  private readonly taken = new Set<Value>();

  private constructor(
    private readonly column: Column,
    /** All that the column can hold, for a reference, an enum or a boolean. */
    private readonly choices: Value[] | undefined,
    private readonly mayBeNull: boolean,
  ) {}

  static async read(source: TableReader, model: Model, column: Column): Promise<SpareValues> {
    const { type } = column;
    const reference = model.referenceOf(column);
    let choices: Value[] | undefined = type.kind === 'boolean' ? ['true', 'false'] : type.values;
    if (reference) choices = await sample(source, reference.target.table, reference.targets[0] as Column);
    // A cascade would give null to the rows that refer to this one, and they would not find their way back.
    const isReferredTo = model.referencedBy.some(({ targets }) => targets.includes(column));
    const spare = new SpareValues(column, choices, column.nullable && !isReferredTo);
    spare.exclude(await sample(source, model.table, column));
    return spare;
  }

  exclude(values: Iterable<Value>): void {
    const scale = SCALES[this.column.type.kind];
    for (const value of values) {
      this.taken.add(value);
      const position = value === null ? undefined : scale?.positionOf(value);
      if (position === undefined) continue;
      if (this.lowest === undefined || position < this.lowest) this.lowest = position;
      if (this.highest === undefined || position > this.highest) this.highest = position;
    }
  }

  /** Values for a row that holds `current`, the likeliest first. */
  *for(current: Value): Generator<Value> {
    if (this.mayBeNull && current !== null) yield null;
    for (const candidates of this.candidatesFor(current ?? '')) {
      let offered = 0;
      for (const candidate of candidates) {
        const value = candidate === null ? undefined : convertRecordedValue(candidate, this.column.type);
        if (value === undefined || this.taken.has(value)) continue;
        yield value;
        offered++;
        if (offered === TRIES) break;
      }
    }
  }

  private candidatesFor(current: string): Iterable<Value>[] {
    const { kind, length = Infinity } = this.column.type;
    const scale = SCALES[kind];
    if (this.choices) return [this.choices];
    if (scale) {
      return this.positions().map((positions) => positions.map((position) => scale.valueAt(position, current)));
    }
    if (kind === 'uuid') return [repeat(randomUUID)];
    const anyText = (): string => randomUUID().replaceAll('-', '').slice(0, length);
    return [repeat(() => scramble(current)), repeat(anyText)];
  }

  /** Just above the values in use, just below them, and among them. */
  private positions(): bigint[][] {
    const { lowest = 0n, highest = 0n } = this;
    const gapsToTry = Math.min(SAMPLE_SIZE, Number(highest - lowest));
    return [[highest + 1n], [lowest - 1n], Array.from({ length: gapsToTry }, (_, i) => lowest + BigInt(i))];
  }
}
