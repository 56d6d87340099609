import type { Column, Row } from '../backends/schema.js';
import type { KeyStore } from '../collections/key-store.js';
import { inBatches } from '../collections/slices.js';
import type { Storage } from '../collections/storage.js';
import { rowKeyOf, type InstalledRow, type InstalledRowKey } from '../ledger/installed-rows.js';
import { identityColumns, keyPickers, naturalKeyColumns, requireKey, type KeyPickers } from '../load/keys.js';
import { markSecret } from '../load/secret-values.js';
import type { Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { HASH_PREFIX, hashSecret, isHashed } from '../values/secret-hash.js';
import { cellsOf, contentOf, installedValue, itemOf, respellKeys, withSecretsHashed, type Base } from './base.js';

// The flags of a base.
/** The fixtures still have the row. */
const CLAIMED = 1;
/** The base must be saved. */
const CHANGED = 2;
/** The base is to be removed from the ledger. */
const FORGOTTEN = 4;
/** The ledger has an entry for it. */
const STORED = 8;
// These three stand for the fields of `Base` that have their names.
const INSTALLED = 16;
const DELETED = 32;
const NEW_ROW = 64;

const ENTRIES_PER_BATCH = 4000;

/** A base as it is held: as text, so that it can wait on disk. Most bases are never parsed. */
interface Slot {
  /** Where its flags are. */
  index: number;
  rowKey: string;
  /** Its `InstalledContent`, as JSON. */
  content: string;
}

/** Neither a key in the ledger nor JSON holds this character. */
const SEPARATOR = '\n';

const spellSlot = ({ index, rowKey, content }: Slot): string => `${index}${SEPARATOR}${rowKey}${SEPARATOR}${content}`;

function readSlot(text: string): Slot {
  const first = text.indexOf(SEPARATOR);
  const second = text.indexOf(SEPARATOR, first + 1);
  return {
    index: Number(text.slice(0, first)),
    rowKey: text.slice(first + 1, second),
    content: text.slice(second + 1),
  };
}

function flagsOf({ installed, deleted, isNewRow }: Base): number {
  return (installed ? INSTALLED : 0) | (deleted ? DELETED : 0) | (isNewRow ? NEW_ROW : 0);
}

/**
 * The bases of one table's rows, by each row's identity. A record claims its row's base, so the bases that are unclaimed
 * at the end are those of the rows that the fixtures have dropped.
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
  /** The environments that any of them belongs to. */
  readonly environments = new Set<string>();
  /** The entries that `release` has made, until they are saved. */
  readonly released: InstalledRow[] = [];
  hasReleased = false;
  private readonly slots: KeyStore;
  private readonly flags: number[] = [];
  private readonly keyByNaturalKey: KeyStore;
  private readonly keyNames: string[];
  /** Some base has a hash, so natural keys may have to be looked up by theirs. */
  private hasHashes = false;

  constructor(
    readonly model: Model,
    storage: Storage,
  ) {
    this.keys = keyPickers(model);
    this.keyNames = identityColumns(model).map(({ name }) => name);
    this.slots = storage.keyStore();
    this.keyByNaturalKey = storage.keyStore();
  }

  /** Takes in one of the ledger's entries. */
  add({ row_key: rowKey, content, installed }: InstalledRow, { isClaimed = false } = {}): void {
    const base = JSON.parse(content) as Base;
    base.installed = installed === 1;
    this.storedCount++;
    if (base.provisional) this.hasProvisional = true;
    if (base.lists) for (const name of Object.keys(base.lists)) this.listNames.add(name);
    if (base.environment !== undefined) this.environments.add(base.environment);
    if (content.includes(HASH_PREFIX)) this.markSecrets(base);
    const isRespelt = respellKeys(this.model, base);
    const cells = cellsOf(this.model, base);
    const key = this.keys.identity(cells);
    // After a change of primary key there may be none, and then the row counts as one that was found there.
    if (!key) return;
    const slot = { index: this.flags.length, rowKey, content: isRespelt ? JSON.stringify(contentOf(base)) : content };
    this.flags.push(STORED | flagsOf(base) | (isClaimed ? CLAIMED : 0));
    this.slots.set(keyOf(key), spellSlot(slot));

    const naturalKey = this.keys.naturalKey(cells);
    if (!naturalKey) return;
    // A deleted row never takes a natural key from another row.
    const name = naturalKey.some(isHashed) ? this.hashedName(naturalKey) : keyOf(naturalKey);
    if (base.deleted && this.keyByNaturalKey.get(name)) return;
    this.keyByNaturalKey.set(name, keyOf(key));
  }

  /** Keeps the values that variables gave earlier loads out of this one's report. */
  private markSecrets(base: Base): void {
    this.hasHashes = true;
    for (const column of this.model.table.columns) {
      const write = itemOf(base.writes, column.name);
      const values = [installedValue(base, column.name), write && 'value' in write ? write.value : undefined];
      for (const hash of values.filter(isHashed)) markSecret(column, hash);
    }
  }

  /** A natural key with every part hashed, which is how one is filed that has any part from a variable. */
  private hashedName(naturalKey: Row): string {
    const columns = naturalKeyColumns(this.model);
    return keyOf(naturalKey.map((value, i) => value && hashSecret(value, (columns[i] as Column).type)));
  }

  /** Says that the fixtures still have this row, and whether it has a base and was never seen to be deleted. */
  claim(key: Row): boolean {
    const slot = this.slotOf(keyOf(key));
    if (slot) this.flag(slot, CLAIMED);
    return slot !== undefined && !this.has(slot, DELETED);
  }

  /** The row's base, unless the row was once seen to be deleted. */
  find(key: Row): Base | undefined {
    return this.baseUnless(this.slotOf(keyOf(key)), DELETED);
  }

  /** The same for the row to which `initial_data` gave this natural key. */
  findByNaturalKey(naturalKey: Row): Base | undefined {
    return this.baseUnless(this.slotNamed(naturalKey), DELETED);
  }

  /** Whether `initial_data` gave a row this natural key, even a row that has been deleted since. */
  hasNaturalKey(naturalKey: Row): boolean {
    return this.slotNamed(naturalKey) !== undefined;
  }

  /** The same as `find`, if nothing has claimed the row so far. */
  findUnclaimed(key: Row): Base | undefined {
    return this.baseUnless(this.slotOf(keyOf(key)), DELETED | CLAIMED);
  }

  /** For a record that has no row: the base of the row that it once had, which this claims. */
  claimAbsent({ key, naturalKey }: { key?: Row; naturalKey?: Row }): Base | undefined {
    const slot = key ? this.slotOf(keyOf(key)) : naturalKey && this.slotNamed(naturalKey);
    const base = slot && this.baseOf(slot);
    // No record has had a provisional row, so what someone deleted was not the fixture's.
    if (!base || base.provisional) return undefined;
    this.flag(slot, CLAIMED);
    return base;
  }

  /** Claims the row, and gives it this base. */
  revise(key: Row, base: Base): void {
    this.flag(this.put(key, base), CLAIMED);
  }

  /** Makes the entry for a new row at once, and holds no base for it. That keeps a first install small and quick. */
  release(base: Base): void {
    const content = JSON.stringify({
      values: withSecretsHashed(this.model, base).values,
      environment: base.environment,
    });
    this.released.push({
      table_name: this.model.table.name,
      row_key: rowKeyOf(this.keyNames, base),
      content,
      installed: 1,
    });
    this.hasReleased = true;
  }

  /** Adds or replaces a base, without claiming its row. */
  amend(base: Base): void {
    this.put(this.identityOf(base), base);
    if (base.provisional) this.hasProvisional = true;
  }

  /** The bases of the rows that are not known to be deleted. */
  present(): Iterable<Base> {
    return this.basesWithout(DELETED);
  }

  /** The natural keys that `initial_data` has given to rows, even to rows that have been deleted since. */
  *naturalKeys(): Generator<Row> {
    for (const base of this.basesWithout(FORGOTTEN)) {
      const naturalKey = this.keys.naturalKey(cellsOf(this.model, base));
      if (naturalKey) yield naturalKey;
    }
  }

  /** The bases that nothing has claimed so far. */
  unclaimed(): Iterable<Base> {
    return this.flags.every((flags) => flags & CLAIMED) ? [] : this.basesWithout(CLAIMED);
  }

  forget(base: Base): void {
    const slot = this.slotOf(keyOf(this.identityOf(base)));
    if (!slot) return;
    if (this.has(slot, STORED)) this.forgotten.push({ table_name: this.model.table.name, row_key: slot.rowKey });
    this.flags[slot.index] = FORGOTTEN;
  }

  /** The key of the row that one of these bases describes. */
  identityOf(base: Base): Row {
    return requireKey(this.keys.identity, cellsOf(this.model, base));
  }

  /** The base's key in the ledger, or the one that it will get when it is saved. */
  rowKeyOf(base: Base): string {
    return base.rowKey ?? rowKeyOf(this.keyNames, base);
  }

  /** The ledger's entries for the bases that have changed, in batches. */
  *changedEntries(): Generator<InstalledRow[]> {
    if (!this.flags.some((flags) => flags & CHANGED)) return;
    const entryOf = (slot: Slot): InstalledRow => ({
      table_name: this.model.table.name,
      row_key: slot.rowKey,
      content: slot.content,
      installed: this.has(slot, INSTALLED) ? 1 : 0,
    });
    const changed = this.slotsWhere((slot) => this.has(slot, CHANGED));
    for (const batch of inBatches(changed, ENTRIES_PER_BATCH)) yield batch.map(entryOf);
  }

  private put(key: Row, base: Base): Slot {
    const text = keyOf(key);
    const old = this.slotOf(text);
    const content = JSON.stringify(contentOf(withSecretsHashed(this.model, base)));
    const oldFlags = old ? (this.flags[old.index] as number) : 0;
    const flags = (oldFlags & (CLAIMED | CHANGED | STORED)) | flagsOf(base);
    if (old?.content === content && flags === oldFlags) return old;
    const slot = {
      index: old?.index ?? this.flags.length,
      rowKey: old?.rowKey ?? rowKeyOf(this.keyNames, base),
      content,
    };
    this.flags[slot.index] = flags | CHANGED;
    this.slots.set(text, spellSlot(slot));
    return slot;
  }

  private has({ index }: Slot, anyOfFlags: number): boolean {
    return ((this.flags[index] as number) & anyOfFlags) !== 0;
  }

  private flag({ index }: Slot, flag: number): void {
    this.flags[index] = (this.flags[index] as number) | flag;
  }

  private slotOf(keyText: string): Slot | undefined {
    const text = this.slots.get(keyText);
    const slot = text === undefined ? undefined : readSlot(text);
    return slot && !this.has(slot, FORGOTTEN) ? slot : undefined;
  }

  private slotNamed(naturalKey: Row): Slot | undefined {
    let keyText = this.keyByNaturalKey.get(keyOf(naturalKey));
    if (this.hasHashes) keyText ??= this.keyByNaturalKey.get(this.hashedName(naturalKey));
    return keyText === undefined ? undefined : this.slotOf(keyText);
  }

  private *slotsWhere(isWanted: (slot: Slot) => boolean): Generator<Slot> {
    for (const [, text] of this.slots.entries()) {
      const slot = readSlot(text);
      if (isWanted(slot)) yield slot;
    }
  }

  private baseOf(slot: Slot): Base {
    const base = JSON.parse(slot.content) as Base;
    base.installed = this.has(slot, INSTALLED);
    if (this.has(slot, STORED)) base.rowKey = slot.rowKey;
    if (this.has(slot, NEW_ROW)) base.isNewRow = true;
    return base;
  }

  private baseUnless(slot: Slot | undefined, flags: number): Base | undefined {
    return slot && !this.has(slot, flags) ? this.baseOf(slot) : undefined;
  }

  private *basesWithout(flags: number): Generator<Base> {
    for (const slot of this.slotsWhere((candidate) => !this.has(candidate, flags | FORGOTTEN))) yield this.baseOf(slot);
  }
}
