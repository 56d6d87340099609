import type { RowReader } from '../../backends/reader.js';
import type { Row } from '../../backends/schema.js';
import type { KeyStore } from '../../collections/key-store.js';
import type { Storage } from '../../collections/storage.js';
import type { Model, Reference } from '../../models/model.js';
import { naturalKeyOf } from '../../models/natural-key.js';
import { columnIndexesOf, keyOf } from '../../models/row-keys.js';
import type { Applier } from '../apply/applier.js';
import type { Defaults } from '../deserialize/defaults.js';
import type { Diagnostics } from '../diagnostics.js';
import { mergeEntries, type Cell, type Entry } from '../entry.js';
import { isPlaceholder, naturalKeyColumns, reservableKey } from '../keys.js';
import type { ModelRules } from '../rules.js';
import type { TableBuffer } from '../table-buffer.js';
import type { RowLookups } from './row-lookups.js';
import { findStoredKeys, type NamedEntry } from './stored-keys.js';

/** How many records that repeat a key get a warning each. */
const DUPLICATES_NAMED = 20;

/** Stands for the natural key of a record that makes it null. `keyOf` gives no such text. */
const NO_NAME = '\0';

export interface IdentifierTools {
  reader: RowReader;
  storage: Storage;
  lookups: RowLookups;
  defaults: Defaults;
  diagnostics: Diagnostics;
  applier: Pick<Applier, 'reserveKeys'>;
}

/** The model's references of one column that are part of its primary key or its natural key. */
export function referencesInKeys(model: Model): Reference[] {
  const keyColumns = [...model.table.primaryKey, ...naturalKeyColumns(model)];
  return model.references.filter(({ columns: [column, second] }) => column && !second && keyColumns.includes(column));
}

/** Works out which row each of a table's records stands for. That takes a view of all of them, not of one batch. */
export class Identifier {
  private duplicateCount = 0;

  constructor(private readonly tools: IdentifierTools) {}

  /** Gives each record that has no primary key that of the row with its natural key, in the load or in the database. */
  async adoptKeys(buffer: TableBuffer, rules: ModelRules): Promise<void> {
    const { model, keys } = buffer;
    if (buffer.unkeyedCount === 0 || !naturalKeyOf(model) || model.table.primaryKey.length === 0) return;
    const { nameByKey, keyByName } = this.indexKeyedEntries(buffer);
    if (!nameByKey.isEmpty && !buffer.wasEmpty && rules.hasHistory) this.refuseTakenRows(buffer, rules, keyByName);
    const keyIndexes = columnIndexesOf(model, model.table.primaryKey);
    /** The rows that records have found by the natural keys which those rows have now. */
    const found = this.tools.storage.keyStore();
    const adopt = ({ cells }: Entry, key: Row): void => {
      for (const [i, columnIndex] of keyIndexes.entries()) cells[columnIndex] = key[i] as Cell;
    };
    const nameOfUnkeyed = ({ cells }: Entry): Row | undefined =>
      keys.primaryKey(cells) ? undefined : keys.naturalKey(cells);

    let unmatchedCount = 0;
    await buffer.rewrite(async (batch) => {
      const toLookUp: NamedEntry[] = [];
      for (const entry of batch) {
        const naturalKey = nameOfUnkeyed(entry);
        if (!naturalKey) continue;
        const keyInLoad = keyByName.get(keyOf(naturalKey));
        if (keyInLoad) adopt(entry, JSON.parse(keyInLoad) as Row);
        else if (!buffer.wasEmpty && !naturalKey.some(isPlaceholder)) toLookUp.push({ entry, naturalKey });
      }
      const storedKeys = await findStoredKeys(this.tools, model, toLookUp, rules);
      for (const [i, { entry }] of toLookUp.entries()) {
        const key = storedKeys[i];
        // A row that another record gives a new natural key is not the one meant.
        if (key && !nameByKey.get(JSON.stringify(key))) {
          adopt(entry, key);
          if (rules.hasHistory) found.set(keyOf(key), '');
        } else {
          unmatchedCount++;
        }
      }
      return batch;
    });
    if (unmatchedCount === 0 || !rules.hasHistory) return;

    const adoptFormerKey = (entry: Entry): Entry => {
      const naturalKey = entry.faulty || entry.formerName ? undefined : nameOfUnkeyed(entry);
      const key = naturalKey && rules.formerKey(naturalKey);
      if (!key) return entry;
      const isAnothers = found.get(keyOf(key)) !== undefined || nameByKey.get(JSON.stringify(key)) !== undefined;
      if (isAnothers) entry.reusesName = true;
      else adopt(entry, key);
      return entry;
    };
    await buffer.rewrite((batch) => batch.map(adoptFormerKey));
  }

  /**
   * A record's primary key may be that of the row which an earlier load made for another record, one with no primary key.
   * The first record may mean to rename that row, or may have its id by chance. Only a `$was` tells.
   */
  private refuseTakenRows(buffer: TableBuffer, rules: ModelRules, keyByName: KeyStore): void {
    const { storage, diagnostics } = this.tools;
    const { model, keys } = buffer;
    const ownerByKey = storage.keyStore();
    for (const entry of buffer.peek()) {
      const name = keys.primaryKey(entry.cells) ? undefined : keys.naturalKey(entry.cells);
      const key = name && keyByName.get(keyOf(name)) === undefined ? rules.recordedKey(name) : undefined;
      if (key) ownerByKey.set(keyOf(key), diagnostics.sourceOf(entry));
    }
    for (const entry of buffer.peek()) {
      const key = keys.primaryKey(entry.cells);
      const owner = key && ownerByKey.get(keyOf(key));
      const givesAnotherName = keys.naturalKey(entry.cells) !== undefined;
      if (!owner || !givesAnotherName || entry.was || entry.formerName) continue;
      const advice = 'Give this record another pk or none. If it is meant to rename that row, give the old key as $was';
      diagnostics.fault(model, entry, `this pk belongs to the row of the record at ${owner}. ${advice}`);
    }
  }

  /** Pairs the two keys of each record that gives both. Primary keys are held as JSON. */
  private indexKeyedEntries(buffer: TableBuffer): { nameByKey: KeyStore; keyByName: KeyStore } {
    const nameByKey = this.tools.storage.keyStore();
    const keyByName = this.tools.storage.keyStore();
    const nameIndexes = columnIndexesOf(buffer.model, naturalKeyColumns(buffer.model));
    if (buffer.length > buffer.unkeyedCount || buffer.hasRenames) {
      for (const { cells } of buffer.peek()) {
        const key = buffer.keys.primaryKey(cells);
        const naturalKey = buffer.keys.naturalKey(cells);
        if (key && naturalKey) nameByKey.set(JSON.stringify(key), keyOf(naturalKey));
        else if (key && nameIndexes.some((index) => cells[index] === null)) nameByKey.set(JSON.stringify(key), NO_NAME);
      }
    }
    // Where records share a primary key, only the last one's natural key is left by now.
    for (const [key, name] of nameByKey.entries()) keyByName.set(name, key);
    return { nameByKey, keyByName };
  }

  /** Makes one entry, in the first one's position, of all that share a key. */
  async mergeDuplicates(buffer: TableBuffer, { warns }: { warns: boolean }): Promise<void> {
    const { storage, lookups } = this.tools;
    /** By key, the file and the line of the latest entry. */
    const seen = storage.keyStore();
    /** By key, the merge of every entry but the first, as JSON. */
    const repeats = storage.keyStore();
    const merge = (earlier: Entry, later: Entry): Entry => {
      const merged = mergeEntries(earlier, later);
      lookups.alias(buffer.model, earlier.cells, merged.cells);
      return merged;
    };

    const keepIfFirst = (entry: Entry): boolean => {
      const key = duplicateKey(buffer, entry);
      if (key === undefined) return true;
      const lastSource = seen.get(key);
      seen.set(key, warns ? `${entry.file} ${entry.line}` : '');
      if (lastSource === undefined) return true;
      if (warns) this.warnOfDuplicate(buffer.model, entry, lastSource);
      const earlier = repeats.get(key);
      const merged = earlier ? merge(JSON.parse(earlier) as Entry, entry) : entry;
      repeats.set(key, JSON.stringify(merged));
      return false;
    };
    await buffer.rewrite((batch) => batch.filter(keepIfFirst));
    if (repeats.isEmpty) return;

    const withRepeats = (entry: Entry): Entry => {
      const key = duplicateKey(buffer, entry);
      const later = key === undefined ? undefined : repeats.get(key);
      return later ? merge(entry, JSON.parse(later) as Entry) : entry;
    };
    await buffer.rewrite((batch) => batch.map(withRepeats));
  }

  /** A later file may amend an earlier one's record, so only a repeat within one file gets a warning. */
  private warnOfDuplicate(model: Model, entry: Entry, lastSource: string): void {
    const [file, line] = lastSource.split(' ').map(Number);
    if (file !== entry.file) return;
    const warning = `the record at line ${line} has the same key. They make one row, in which the later one's fields win.`;
    // The duplicates beyond the limit share one topic, and so one warning.
    const topic = `duplicate ${Math.min(this.duplicateCount, DUPLICATES_NAMED)}`;
    this.duplicateCount++;
    this.tools.diagnostics.warn(model, entry, warning, topic);
  }

  /** Gives new rows their keys ahead of the insert, for rows and links that must refer to them before then. */
  async assignKeys(buffer: TableBuffer): Promise<void> {
    const { defaults, applier } = this.tools;
    const { model, highestKey } = buffer;
    const { table } = model;
    if (table.primaryKey.length !== 1 || buffer.unkeyedCount === 0) return;
    const column = reservableKey(table);
    const above = column?.type.kind === 'integer' && highestKey ? BigInt(highestKey) : undefined;
    const lacksKey = ({ cells }: Entry): boolean => !buffer.keys.primaryKey(cells);

    await buffer.rewrite(async (batch) => {
      const newEntries = batch.filter(lacksKey);
      for (const entry of newEntries) {
        entry.hasNewKey = true;
        defaults.fill(model, entry);
      }
      // The `defaults` setting may have given some of them a key.
      const unkeyed = newEntries.filter(lacksKey);
      if (!column || unkeyed.length === 0) return batch;
      const columnIndex = table.columns.indexOf(column);
      const reserved = await applier.reserveKeys(table, column, unkeyed.length, above);
      for (const [i, { cells }] of unkeyed.entries()) cells[columnIndex] = reserved[i] as string;
      return batch;
    });
  }

  /** Lets references find the table's rows before they are written. */
  promiseRows(buffer: TableBuffer): void {
    for (const { cells } of buffer.peek()) this.tools.lookups.promise(buffer.model, cells);
  }
}

/** What two records for one row have in common. The first letter keeps primary keys and natural keys apart. */
function duplicateKey({ keys }: TableBuffer, { cells }: Entry): string | undefined {
  const primaryKey = keys.primaryKey(cells);
  if (primaryKey) return `k${keyOf(primaryKey)}`;
  const naturalKey = keys.naturalKey(cells);
  return naturalKey && `n${keyOf(naturalKey)}`;
}
