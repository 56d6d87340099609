import type { Row } from '../backends/schema.js';
import type { KeyStore } from '../collections/key-store.js';
import type { Storage } from '../collections/storage.js';
import { rowKeyOf, type InstalledContent, type InstalledRow, type InstalledRowKey } from '../ledger/installed-rows.js';
import { identityColumns, keyPickers, requireKey, type KeyPickers } from '../load/keys.js';
import type { Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { cellsOf, contentOf, respellKeys, type Base } from './base.js';

/** The fixtures still have the row. */
const CLAIMED = 'claimed';
/** The fixtures still have the row, and its base must be saved. */
const CHANGED = 'changed';
/** The base must be saved, and nothing has claimed it so far. */
const AMENDED = 'amended';
/** The base is to be removed from the ledger. */
const FORGOTTEN = 'forgotten';

const parseBase = (text: string): Base => JSON.parse(text) as Base;

function jsonOf(base: Base, rowKey: string | undefined): string {
  return JSON.stringify({ ...contentOf(base), installed: base.installed, rowKey, isNewRow: base.isNewRow });
}

const unlessDeleted = (base: Base | undefined): Base | undefined => (base?.deleted ? undefined : base);

/**
 * The bases of one table's rows, by each row's identity. Looking a base up claims it for the fixtures, so the bases
 * that are unclaimed at the end are those of the rows that the fixtures have dropped.
 */
export class TableBaseline {
  /** The ledger's entries that are to be removed. */
  readonly forgotten: InstalledRowKey[] = [];
  readonly keys: KeyPickers;
  /** How many entries the ledger has for the table. */
  storedCount = 0;
  hasProvisional = false;
  /** The lists that any of those entries has. */
  readonly listNames = new Set<string>();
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
    this.storedCount++;
    if (base.provisional) this.hasProvisional = true;
    if (base.lists) for (const name of Object.keys(base.lists)) this.listNames.add(name);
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

  /** The base of the row to which `initial_data` gave this natural key. It stays unclaimed. */
  findByNaturalKey(naturalKey: Row): Base | undefined {
    const text = this.keyByNaturalKey.get(keyOf(naturalKey));
    return text === undefined ? undefined : unlessDeleted(this.findAny(text));
  }

  /** The base that `claim` would give, which stays unclaimed. */
  find(key: Row): Base | undefined {
    return unlessDeleted(this.findAny(keyOf(key)));
  }

  /** The row's base, if nothing has claimed it so far. */
  findUnclaimed(key: Row): Base | undefined {
    const mark = this.marks.get(keyOf(key));
    return mark === undefined || mark === AMENDED ? this.find(key) : undefined;
  }

  /** For a record that has no row: whether it once had one. If so, the row is remembered as deleted. */
  markIfDeleted({ key, naturalKey }: { key?: Row; naturalKey?: Row }): boolean {
    const base = key ? this.claimAny(keyOf(key)) : naturalKey && this.claimAnyByNaturalKey(naturalKey);
    if (!base) return false;
    // No record has had this row, so what someone deleted was not the fixture's.
    if (base.provisional) return false;
    this.revise(this.identityOf(base), () => ({ ...base, deleted: true, installed: false }));
    return true;
  }

  /** Claims the row, and replaces its base. `revision` is given what `claim` would give. */
  revise(key: Row, revision: (base: Base | undefined) => Base): void {
    const text = keyOf(key);
    const oldJson = this.bases.get(text);
    const oldBase = oldJson === undefined ? undefined : parseBase(oldJson);
    const mark = this.marks.get(text);
    const isForgotten = mark === FORGOTTEN;
    const newJson = jsonOf(revision(isForgotten ? undefined : unlessDeleted(oldBase)), oldBase?.rowKey);
    if (newJson === oldJson && !isForgotten) {
      this.markClaimed(text, mark);
    } else {
      this.bases.set(text, newJson);
      this.marks.set(text, CHANGED);
    }
  }

  /** Adds or replaces a base, without claiming its row. */
  amend(base: Base): void {
    const text = keyOf(this.identityOf(base));
    const mark = this.marks.get(text);
    const oldJson = this.bases.get(text);
    this.bases.set(text, jsonOf(base, oldJson === undefined ? undefined : parseBase(oldJson).rowKey));
    this.marks.set(text, mark === CLAIMED || mark === CHANGED ? CHANGED : AMENDED);
    if (base.provisional) this.hasProvisional = true;
  }

  /** The bases of the rows that are not known to be deleted. */
  *present(): Generator<Base> {
    for (const [text, json] of this.bases.entries()) {
      const base = parseBase(json);
      if (!base.deleted && this.marks.get(text) !== FORGOTTEN) yield base;
    }
  }

  /** The bases that nothing has claimed so far. */
  *unclaimed(): Generator<Base> {
    for (const [text, json] of this.bases.entries()) {
      const mark = this.marks.get(text);
      if (!mark || mark === AMENDED) yield parseBase(json);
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
      const json = mark === CHANGED || mark === AMENDED ? this.bases.get(text) : undefined;
      // Parsed, a base takes about twice the room of its JSON.
      if (json) changed.add(parseBase(json), json.length * 2);
    }
    const columnNames = identityColumns(this.model).map(({ name }) => name);
    const entryOf = (base: Base): InstalledRow => ({
      table_name: this.model.table.name,
      row_key: base.rowKey ?? rowKeyOf(columnNames, base),
      content: JSON.stringify(contentOf(base)),
      installed: base.installed ? 1 : 0,
    });
    for (const batch of changed.drain()) yield batch.map(entryOf);
  }

  private findAny(text: string): Base | undefined {
    const json = this.bases.get(text);
    return json === undefined || this.marks.get(text) === FORGOTTEN ? undefined : parseBase(json);
  }

  private claimAny(text: string): Base | undefined {
    const json = this.bases.get(text);
    if (json === undefined) return undefined;
    const mark = this.marks.get(text);
    if (mark === FORGOTTEN) return undefined;
    this.markClaimed(text, mark);
    return parseBase(json);
  }

  private markClaimed(text: string, mark: string | undefined): void {
    if (mark === undefined) this.marks.set(text, CLAIMED);
    else if (mark === AMENDED) this.marks.set(text, CHANGED);
  }

  private claimAnyByNaturalKey(naturalKey: Row): Base | undefined {
    const text = this.keyByNaturalKey.get(keyOf(naturalKey));
    return text === undefined ? undefined : this.claimAny(text);
  }
}
