// The rows and fields that `restore` is asked for.
import type { Row } from '../backends/schema.js';
import type { Filter } from '../config/types.js';
import { SeedError } from '../errors/seed-error.js';
import { sentence } from '../errors/wording.js';
import type { Entry } from '../load/entry.js';
import { identityColumns, identityPicker, naturalKeyColumns } from '../load/keys.js';
import type { Workspace } from '../models/context.js';
import { whereOf } from '../models/filter.js';
import { isList, type Field, type Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { linkSetName } from '../tables/fields.js';
import { convertValue } from '../values/respell.js';
import { showRaw } from '../values/show.js';
import { UnquotedScalar } from '../values/types.js';

export interface ChoiceOptions {
  /** Only the rows with these primary keys. */
  pks?: unknown[];
  /** Only the rows that meet these lookups. */
  query?: Filter;
  /** Only these fields. A deleted row comes back only if none is named. */
  fields?: string[];
}

function textOf(value: unknown): string | undefined {
  if (value instanceof UnquotedScalar) return value.text;
  return ['string', 'number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : undefined;
}

/** A key as `keyOf` spells it. A key of several columns is a list, or has commas. */
function spellKey({ label, table: { primaryKey } }: Model, pk: unknown): string {
  const parts: unknown[] = typeof pk === 'string' && primaryKey.length > 1 ? pk.split(',') : [pk].flat();
  const values = primaryKey.map(({ type }, i) => convertValue(textOf(parts[i]), type));
  if (parts.length === values.length && !values.includes(undefined)) return keyOf(values as Row);
  throw new SeedError(`${showRaw(pk)} cannot be a pk of ${label}.`, { code: 'SEED_USAGE' });
}

function findField(model: Model, name: string): Field {
  const field = model.field(name);
  if (field) return field;
  throw new SeedError(`${model.label}: ${sentence(model.noSuchField(name))}`, { code: 'SEED_USAGE' });
}

/** Tells whether a record gives just what a query of plain values asks for. Any other query matches no record. */
function recordMatcher(model: Model, query: Filter): (entry: Entry) => boolean {
  const tests = Object.entries(query).map(([name, value]) => {
    const column = model.column(name);
    const wanted = convertValue(textOf(value), column?.type);
    const isName = column !== undefined && naturalKeyColumns(model).includes(column);
    return { columnIndex: column ? model.table.columns.indexOf(column) : -1, wanted, isName };
  });
  // A row that exists is chosen by what it holds, though it is still known by the natural key that it was given.
  const isByName = tests.every(({ isName }) => isName);
  return ({ cells, stored }) =>
    (!stored || isByName) &&
    tests.every(({ columnIndex, wanted }) => wanted !== undefined && cells[columnIndex] === wanted);
}

export class Choice {
  /** The primary keys that have been asked for, and that no record has had so far. */
  private readonly unseen: Map<string, unknown>;
  private readonly keys: Set<string> | undefined;
  private readonly fields: Field[] | undefined;
  private hasRecords = false;

  private constructor(
    readonly model: Model,
    { pks, fields }: ChoiceOptions,
    private readonly meetsQuery: (entry: Entry) => boolean,
  ) {
    this.unseen = new Map(pks?.map((pk) => [spellKey(model, pk), pk]));
    this.keys = pks && new Set(this.unseen.keys());
    this.fields = fields?.map((name) => findField(model, name));
  }

  static async read(workspace: Workspace, model: Model, options: ChoiceOptions): Promise<Choice> {
    const { query } = options;
    if (!query) return new Choice(model, options, () => true);
    const where = whereOf(workspace, model, [query]);
    const rows = await workspace.session.reader.all(model.table, { columns: identityColumns(model), where });
    const found = new Set(rows.map(keyOf));
    const pickKey = identityPicker(model);
    const matchesRecord = recordMatcher(model, query);
    return new Choice(model, options, (entry) => {
      const key = entry.stored && pickKey(entry.stored);
      return (key !== undefined && found.has(keyOf(key))) || matchesRecord(entry);
    });
  }

  /** Whether the entry, which has been matched, is for one of the rows. */
  includes(entry: Entry): boolean {
    if (this.keys) {
      const key = entry.hasNewKey ? undefined : identityPicker(this.model)(entry.stored ?? entry.cells);
      if (!key || !this.keys.has(keyOf(key))) return false;
      this.unseen.delete(keyOf(key));
    }
    if (!this.meetsQuery(entry)) return false;
    this.hasRecords = true;
    return entry.stored !== undefined || this.fields === undefined;
  }

  get namesFields(): boolean {
    return this.fields !== undefined;
  }

  includesField(field: Field): boolean {
    const isSame = (other: Field): boolean =>
      isList(field) && isList(other) ? linkSetName(field) === linkSetName(other) : field === other;
    return this.fields?.some(isSame) ?? true;
  }

  /** Throws if a row that was asked for has had no record. */
  checkFound(): void {
    const { label } = this.model;
    const [pk] = this.unseen.values();
    const problem = pk === undefined ? 'for such a row' : `with the pk ${textOf(pk) ?? showRaw(pk)}`;
    if (pk === undefined && this.hasRecords) return;
    throw new SeedError(`initial_data has no record of ${label} ${problem}.`, { code: 'SEED_USAGE' });
  }
}
