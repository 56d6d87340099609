import { createHash } from 'node:crypto';
import type { Row } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { InstalledRowReader, InstalledRowWriter } from '../ledger/installed-rows.js';
import { isList, type Model } from '../models/model.js';
import type { Models } from '../models/models.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { asRetyped } from '../values/respell.js';
import type { Value } from '../values/types.js';
import type { KeyStore } from '../collections/key-store.js';
import type { Storage } from '../collections/storage.js';
import { identityOf, identityPicker, naturalPicker, OMITTED, type Cell } from './entry.js';
import { keyOf } from '../models/row-keys.js';

/** What `initial_data` last gave a row. `values`, `lists` and `deleted` are stored as they stand here. */
export interface Base {
  /** By column name. They include the row's key. */
  values: Record<string, Value>;
  /** By field name, the keys of the linked rows. */
  lists?: Record<string, string[]>;
  /** A run has seen that someone deleted the row, so one that has its key now is another. */
  deleted?: true;
  /** The row was inserted by `initial_data`, not found there. */
  installed: boolean;
  /** The key of its entry in the ledger, once it has one. */
  id?: string;
}

export function cellsOf(model: Model, { values }: Base): Cell[] {
  return model.table.columns.map(({ name }) => (Object.hasOwn(values, name) ? (values[name] as Value) : OMITTED));
}

/** Spells a base's keys as their columns do now, and leaves out any that they can no longer hold. */
function followTypes(model: Model, { values, lists = {} }: Base): void {
  for (const { name, type } of [...model.table.primaryKey, ...(naturalKeyOf(model)?.columns ?? [])]) {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (typeof value !== 'string') continue;
    const now = asRetyped(value, type);
    if (now === undefined) Reflect.deleteProperty(values, name);
    else values[name] = now;
  }
  for (const [name, keys] of Object.entries(lists)) {
    const list = model.field(name);
    const type = list && isList(list) ? list.to.columns[0]?.type : undefined;
    if (type) lists[name] = keys.map((key) => asRetyped(key, type) ?? key);
  }
}

const unlessDeleted = (base: Base | undefined): Base | undefined => (base?.deleted ? undefined : base);

interface Bases {
  byKey: KeyStore;
  /** Natural keys to keys. */
  byName: KeyStore;
  /** `held` for a row that the fixtures still have, and `changed` if its base must be written too. */
  marks: KeyStore;
}

/** The ledger's memory of `initial_data`, which tells a person's edit from a fixture's change. */
export class Baseline {
  private readonly tables = new Map<Model, Bases>();
  private readonly forgotten: { table_name: string; row_key: string }[] = [];

  constructor(private readonly storage: Storage) {}

  async read(reader: InstalledRowReader, models: Models): Promise<this> {
    const pickers = new Map(
      models.all.map((model) => [
        model.table.name,
        lazily(() => ({ model, key: identityPicker(model), name: naturalPicker(model) })),
      ]),
    );
    for await (const batch of reader.scan()) {
      for (const { table_name: table, row_key: id, content, installed } of batch) {
        const pick = pickers.get(table)?.();
        if (!pick) continue;
        const base: Base = { ...(JSON.parse(content) as Base), installed: installed === 1, id };
        followTypes(pick.model, base);
        const [bases, cells] = [this.of(pick.model), cellsOf(pick.model, base)];
        // After a change of primary key there may be none, and then the row counts as one that was found there.
        const [key, name] = [pick.key(cells), pick.name(cells)];
        if (key) bases.byKey.set(keyOf(key), JSON.stringify(base));
        if (key && name && !(base.deleted && bases.byName.get(keyOf(name)))) bases.byName.set(keyOf(name), keyOf(key));
      }
    }
    return this;
  }

  get models(): Model[] {
    return [...this.tables.keys()];
  }

  private of(model: Model): Bases {
    const { storage } = this;
    const bases = this.tables.get(model) ?? {
      byKey: storage.keyStore(),
      byName: storage.keyStore(),
      marks: storage.keyStore(),
    };
    this.tables.set(model, bases);
    return bases;
  }

  private fetch(bases: Bases, key: string | undefined): Base | undefined {
    const text = key === undefined ? undefined : bases.byKey.get(key);
    if (key !== undefined && text !== undefined && !bases.marks.get(key)) bases.marks.set(key, 'held');
    return text === undefined ? undefined : (JSON.parse(text) as Base);
  }

  /** The base of a row that the fixtures hold. */
  hold(model: Model, key: Row): Base | undefined {
    return unlessDeleted(this.fetch(this.of(model), keyOf(key)));
  }

  holdNamed(model: Model, name: Row): Base | undefined {
    const bases = this.of(model);
    return unlessDeleted(this.fetch(bases, bases.byName.get(keyOf(name))));
  }

  /** Whether the row with this key was given this natural key by `initial_data`. */
  gaveName(model: Model, key: Row, name: Row): boolean {
    return this.of(model).byName.get(keyOf(name)) === keyOf(key);
  }

  /** For a record that has no row: whether it once had, which is then remembered. */
  noteDeleted(model: Model, { key, name }: { key?: Row; name?: Row }): boolean {
    const bases = this.of(model);
    const base = this.fetch(bases, key ? keyOf(key) : name && bases.byName.get(keyOf(name)));
    const own = base && identityPicker(model)(cellsOf(model, base));
    if (own) this.record(model, own, { ...base, deleted: true, installed: false });
    return own !== undefined;
  }

  record(model: Model, key: Row, { values, lists, deleted, installed }: Base): void {
    const { byKey, marks } = this.of(model);
    const before = byKey.get(keyOf(key));
    const { id } = JSON.parse(before ?? '{}') as Partial<Base>;
    const text = JSON.stringify({ values, lists, deleted, installed, id });
    if (before !== text) byKey.set(keyOf(key), text);
    if (before !== text || !marks.get(keyOf(key))) marks.set(keyOf(key), before === text ? 'held' : 'changed');
  }

  /** The rows that the fixtures once held and no longer do. */
  *dropped(model: Model): Generator<Base> {
    const { byKey, marks } = this.of(model);
    for (const [key, text] of byKey.entries()) if (!marks.get(key)) yield JSON.parse(text) as Base;
  }

  forget(model: Model, base: Base): void {
    this.of(model).marks.set(keyOf(identityPicker(model)(cellsOf(model, base)) ?? []), 'gone');
    if (base.id) this.forgotten.push({ table_name: model.table.name, row_key: base.id });
  }

  async write(session: Session, ledger: InstalledRowWriter): Promise<void> {
    await ledger.remove(this.forgotten);
    for (const [model, { byKey, marks }] of this.tables) {
      const spool = this.storage.spool<Base>();
      for (const [key, mark] of marks.entries()) {
        const text = mark === 'changed' ? byKey.get(key) : undefined;
        if (text) spool.add(JSON.parse(text) as Base, text.length * 2);
      }
      const [table, names] = [model.table.name, identityOf(model).map(({ name }) => name)];
      for (const bases of spool.drain()) {
        const entries = bases.map(({ values, lists, deleted, installed, id }) => ({
          table_name: table,
          row_key:
            id ??
            createHash('sha256')
              .update(JSON.stringify(names.map((name) => [name, values[name]])))
              .digest('hex'),
          content: JSON.stringify({ values, lists, deleted }),
          installed: +installed,
        }));
        // Even a new entry may replace one, which was passed over because its key's column had been dropped.
        await ledger.put(entries).catch((error: unknown) => {
          if (!session.writer.explain(error, model.table)) throw error;
          throw new SeedError(`A row of ${model.label} could not be recorded in seed_rows: ${messageOf(error)}.`);
        });
      }
    }
  }
}

function lazily<Result>(make: () => Result): () => Result {
  let made: Result | undefined;
  return () => (made ??= make());
}
