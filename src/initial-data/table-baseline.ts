import type { Row } from '../backends/schema.js';
import type { KeyStore } from '../collections/key-store.js';
import type { Storage } from '../collections/storage.js';
import { rowKeyOf, type InstalledContent, type InstalledRow, type InstalledRowKey } from '../ledger/installed-rows.js';
import { identityColumns, keyPickers, requireKey, type KeyPickers } from '../load/keys.js';
import type { Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { cellsOf, respellKeys, type Base } from './base.js';

/** The fixtures still have the row. */
const CLAIMED = 'claimed';
/** The fixtures still have the row, and its base must be saved. */
const CHANGED = 'changed';
/** The base is to be removed from the ledger. */
const FORGOTTEN = 'forgotten';

const parseBase = (text: string): Base => JSON.parse(text) as Base;

const unlessDeleted = (base: Base | undefined): Base | undefined => (base?.deleted ? undefined : base);

/**
 * The bases of one table's rows, by each row's identity. Looking a base up claims it for the fixtures, so the bases
 * that are unclaimed at the end are those of the rows that the fixtures have dropped.
 */
export class TableBaseline {
  /** The ledger's entries that are to be removed. */
  readonly forgotten: InstalledRowKey[] = [];
  readonly keys: KeyPickers;
  /** Each base is held as JSON, so that it can wait on disk. */
  private readonly bases: KeyStore;
  private readonly keyByNaturalKey: KeyStore;
  private readonly marks: KeyStore;

  constructor(
    readonly model: Model,
    private readonly storage: Storage,
  ) {
    this.keys = keyPickers(model);
    this.bases = storage.keyStore();
    this.keyByNaturalKey = storage.keyStore();
    this.marks = storage.keyStore();
  }

  /** Takes in one of the ledger's entries. */
  add({ row_key: rowKey, content, installed }: InstalledRow): void {
    const base: Base = { ...(JSON.parse(content) as InstalledContent), installed: installed === 1, rowKey };
    respellKeys(this.model, base);
    const cells = cellsOf(this.model, base);
    const key = this.keys.identity(cells);
    // After a change of primary key there may be none, and then the row counts as one that was found there.
    if (!key) return;
    this.bases.set(keyOf(key), JSON.stringify(base));

    const naturalKey = this.keys.naturalKey(cells);
    if (!naturalKey) return;
    // A deleted row never takes a natural key from another row.
    if (base.deleted && this.keyByNaturalKey.get(keyOf(naturalKey))) return;
    this.keyByNaturalKey.set(keyOf(naturalKey), keyOf(key));
  }

  /** Says that the fixtures still have this row, and gives its base unless the row was once seen to be deleted. */
  claim(key: Row): Base | undefined {
    return unlessDeleted(this.claimAny(keyOf(key)));
  }

  /** The same, for the row to which `initial_data` gave this natural key. */
  claimByNaturalKey(naturalKey: Row): Base | undefined {
    return unlessDeleted(this.claimAnyByNaturalKey(naturalKey));
  }

  /** Whether the row with this key was given this natural key by `initial_data`. */
  gaveNaturalKey(key: Row, naturalKey: Row): boolean {
    return this.keyByNaturalKey.get(keyOf(naturalKey)) === keyOf(key);
  }

  /** For a record that has no row: whether it once had one. If so, the row is remembered as deleted. */
  markIfDeleted({ key, naturalKey }: { key?: Row; naturalKey?: Row }): boolean {
    const base = key ? this.claimAny(keyOf(key)) : naturalKey && this.claimAnyByNaturalKey(naturalKey);
    if (!base) return false;
    this.revise(this.identityOf(base), () => ({ ...base, deleted: true, installed: false }));
    return true;
  }

  /** Claims the row, and replaces its base. `revision` is given what `claim` would give. */
  revise(key: Row, revision: (base: Base | undefined) => Base): void {
    const text = keyOf(key);
    const oldJson = this.bases.get(text);
    const oldBase = oldJson === undefined ? undefined : parseBase(oldJson);
    const { values, lists, deleted, installed } = revision(unlessDeleted(oldBase));
    const newJson = JSON.stringify({ values, lists, deleted, installed, rowKey: oldBase?.rowKey });
    if (newJson !== oldJson) {
      this.bases.set(text, newJson);
      this.marks.set(text, CHANGED);
    } else if (!this.marks.get(text)) {
      this.marks.set(text, CLAIMED);
    }
  }

  /** The bases that nothing has claimed so far. */
  *unclaimed(): Generator<Base> {
    for (const [text, json] of this.bases.entries()) {
      if (!this.marks.get(text)) yield parseBase(json);
    }
  }

  forget(base: Base): void {
    this.marks.set(keyOf(this.identityOf(base)), FORGOTTEN);
    if (base.rowKey) this.forgotten.push({ table_name: this.model.table.name, row_key: base.rowKey });
  }

  /** The key of the row that one of these bases describes. */
  identityOf(base: Base): Row {
    return requireKey(this.keys.identity, cellsOf(this.model, base));
  }

  /** The ledger's entries for the bases that have changed, in batches. */
  *changedEntries(): Generator<InstalledRow[]> {
    const changed = this.storage.spool<Base>();
    for (const [text, mark] of this.marks.entries()) {
      const json = mark === CHANGED ? this.bases.get(text) : undefined;
      // Parsed, a base takes about twice the room of its JSON.
      if (json) changed.add(parseBase(json), json.length * 2);
    }
    const columnNames = identityColumns(this.model).map(({ name }) => name);
    const entryOf = (base: Base): InstalledRow => ({
      table_name: this.model.table.name,
      row_key: base.rowKey ?? rowKeyOf(columnNames, base),
      content: JSON.stringify({ values: base.values, lists: base.lists, deleted: base.deleted }),
      installed: base.installed ? 1 : 0,
    });
    for (const batch of changed.drain()) yield batch.map(entryOf);
  }

  private claimAny(text: string): Base | undefined {
    const json = this.bases.get(text);
    if (json === undefined) return undefined;
    if (!this.marks.get(text)) this.marks.set(text, CLAIMED);
    return parseBase(json);
  }

  private claimAnyByNaturalKey(naturalKey: Row): Base | undefined {
    const text = this.keyByNaturalKey.get(keyOf(naturalKey));
    return text === undefined ? undefined : this.claimAny(text);
  }
}
