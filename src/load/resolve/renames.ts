// Finds the rows that `$was` renames. A `$was` stays in its file, so every later load must see that it has done its work.
import type { RowReader } from '../../backends/reader.js';
import type { Row } from '../../backends/schema.js';
import type { KeyStore } from '../../collections/key-store.js';
import type { Storage } from '../../collections/storage.js';
import type { Model } from '../../models/model.js';
import { columnIndexesOf, keyOf } from '../../models/row-keys.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Cell, Entry } from '../entry.js';
import { isPlaceholder, naturalKeyColumns } from '../keys.js';
import type { ModelRules } from '../rules.js';
import type { TableBuffer } from '../table-buffer.js';
import { findReversals } from './reverted-renames.js';
import type { RowLookups } from './row-lookups.js';
import { findStoredKeys, type NamedEntry } from './stored-keys.js';

export interface RenameTools {
  reader: RowReader;
  storage: Storage;
  lookups: RowLookups;
  diagnostics: Diagnostics;
}

/** A record that has a `$was`, or whose row may have to get its earlier natural key back. */
interface Rename {
  entry: Entry;
  /** The entry's place among those that wait in the buffer. */
  position: number;
  name: Row;
  /** The natural keys that `$was` gives. */
  formerNames: Row[];
  /** The natural key that a later release has given the row, if that rename is to be reverted. */
  revertedName?: Row;
}

/** What is known of one natural key. */
interface Holder {
  name: Row;
  /** The primary key of the row that has it now. */
  storedKey: Row | undefined;
  /** An earlier load gave it to a row, which may since have been edited or deleted. */
  isRecorded: boolean;
  /** One of this load's records has it. */
  isInUse: boolean;
}

/** A rename whose earlier natural key is known here. */
interface Candidate {
  rename: Rename;
  from: Holder;
  to: Holder;
}

/** Whether the record's row is still the one with the earlier natural key. */
function isPending({ from, to }: Candidate): boolean {
  // The new key may also have been recorded for a row that has long gone.
  if (to.isRecorded) return from.isRecorded && !to.storedKey && !from.isInUse;
  return from.isRecorded || !to.storedKey;
}

/** The pending renames, and those whose new natural keys the pending ones free. */
function choose(candidates: Candidate[]): Candidate[] {
  const chosen = new Set(candidates.filter(isPending));
  const byName = new Map(candidates.map((candidate) => [keyOf(candidate.to.name), candidate]));
  // The loop also reaches the candidates that it adds.
  for (const { from } of chosen) {
    const successor = byName.get(keyOf(from.name));
    if (successor) chosen.add(successor);
  }
  return [...chosen];
}

/** A row that someone has made under the earlier key, after the rename, is no concern of the record's. */
function haveTwoRows({ from, to }: Candidate): boolean {
  const isSomebodyElses = from.isInUse || (to.isRecorded && !from.isRecorded);
  if (!from.storedKey || !to.storedKey || isSomebodyElses) return false;
  return keyOf(from.storedKey) !== keyOf(to.storedKey);
}

/** The earlier keys that the row is not known to have given up, for its present key or for another earlier one. */
function namesToLookFor({ name, formerNames, revertedName }: Rename, { renames }: ModelRules): Row[] {
  if (revertedName) return [revertedName];
  const allNames = [name, ...formerNames];
  return formerNames.filter((formerName) => !allNames.some((later) => renames.isDone(formerName, later)));
}

/** What the resolver knows of one model. */
interface Known {
  rules: ModelRules;
  /** The natural keys of this load's records. */
  namesInUse: KeyStore;
}

export class RenameResolver {
  constructor(private readonly tools: RenameTools) {}

  /** Gives each record whose row is to be renamed that row's primary key. */
  async resolve(buffer: TableBuffer, rules: ModelRules): Promise<void> {
    const { model, keys } = buffer;
    const namesInUse = this.tools.storage.keyStore();
    const declared = await this.readRenames(buffer, namesInUse);
    this.redirectReferences(model, declared, { rules, namesInUse });
    const renames = this.withReversals(buffer, declared, { rules, namesInUse });
    if (renames.length === 0) return;
    buffer.hasRenames = true;

    const unkeyed = renames.filter(({ entry }) => !keys.primaryKey(entry.cells));
    const sound = this.withoutFaulty(model, unkeyed);
    const candidates = await this.findCandidates(model, sound, { rules, namesInUse });
    const chosen = choose(candidates);
    const freed = new Set(chosen.map(({ from }) => keyOf(from.name)));
    for (const candidate of chosen) this.adoptRow(model, candidate, { rules, freed });
    const chosenRenames = new Set(chosen.map(({ rename }) => rename));
    const doubtful = candidates.filter((candidate) => !chosenRenames.has(candidate.rename) && haveTwoRows(candidate));
    for (const { rename } of doubtful) {
      const warning =
        'one row has this natural key and another the one in $was, so neither is renamed. Delete one of them, or remove $was.';
      this.tools.diagnostics.warn(model, rename.entry, warning, `both ${model.label} ${rename.position}`);
    }
    const undone = new Set(doubtful.map(({ rename }) => rename));
    for (const { name, formerNames } of sound.filter((rename) => !undone.has(rename))) {
      for (const formerName of formerNames) {
        rules.renames.noteDone(formerName, name);
        if (namesInUse.get(keyOf(formerName)) !== undefined) rules.renames.noteReused(formerName);
      }
    }

    const revised = new Map(unkeyed.map(({ position, entry }) => [position, entry]));
    let position = -1;
    const revise = (waiting: Entry): Entry => {
      position++;
      const entry = revised.get(position) ?? waiting;
      const name = keys.naturalKey(entry.cells);
      const takesFreedName = name && freed.has(keyOf(name)) && !keys.primaryKey(entry.cells) && !entry.formerName;
      if (takesFreedName) entry.reusesName = true;
      return entry;
    };
    await buffer.rewrite((batch) => batch.map(revise));
  }

  /** Also notes every record's natural key. */
  private async readRenames(buffer: TableBuffer, namesInUse: KeyStore): Promise<Rename[]> {
    const { lookups } = this.tools;
    const { model, keys } = buffer;
    const renames: Rename[] = [];
    let position = -1;
    for (const entry of buffer.peek()) {
      position++;
      const name = keys.naturalKey(entry.cells);
      if (!name) continue;
      namesInUse.set(keyOf(name), '');
      if (entry.was && !entry.faulty) renames.push({ entry, position, name, formerNames: [] });
    }
    for (const rename of renames) {
      const formerNames = await lookups.naturalKeysOf(model, rename.entry.was as Row[]);
      rename.formerNames = formerNames.filter((name) => keyOf(name) !== keyOf(rename.name));
    }
    return renames;
  }

  /** Once a rename is done, a row that someone makes under the earlier key is not the one that the fixtures mean by it. */
  private redirectReferences(model: Model, renames: Rename[], { rules, namesInUse }: Known): void {
    for (const { name, formerNames } of renames) {
      for (const formerName of formerNames) {
        const isFinal = rules.renames.isDone(formerName, name) && namesInUse.get(keyOf(formerName)) === undefined;
        this.tools.lookups.redirect(model, formerName, { newKey: name, isFinal });
      }
    }
  }

  /** Adds the renames that undo those of a later release. */
  private withReversals(buffer: TableBuffer, declared: Rename[], known: Known): Rename[] {
    if (!known.rules.hasAllRecords || known.rules.renames.isEmpty) return declared;
    const declaredNames = new Set(declared.flatMap(({ formerNames }) => formerNames.map(keyOf)));
    const reversals = findReversals(buffer, { ...known, storage: this.tools.storage, declaredNames });
    const byPosition = new Map(declared.map((rename) => [rename.position, rename]));
    for (const { entry, position, name, laterName } of reversals) {
      const rename = byPosition.get(position) ?? { entry, position, name, formerNames: [] };
      byPosition.set(position, { ...rename, revertedName: laterName });
    }
    return [...byPosition.values()];
  }

  /** Two records cannot both have been one row. Rows that swap keys would look the same before and after. */
  private withoutFaulty(model: Model, renames: Rename[]): Rename[] {
    const { diagnostics } = this.tools;
    const successors = new Map<string, Rename>();
    for (const rename of renames) {
      for (const formerName of rename.formerNames.map(keyOf)) {
        const rival = successors.get(formerName);
        if (!rival || keyOf(rival.name) === keyOf(rename.name)) successors.set(formerName, rename);
        else {
          diagnostics.fault(
            model,
            rename.entry,
            `the record at ${diagnostics.sourceOf(rival.entry)} has the same $was`,
          );
        }
      }
    }
    const visited = new Set<Rename>();
    for (const first of renames) {
      const path = new Set<Rename>();
      let next: Rename | undefined = first;
      for (; next && !visited.has(next); next = successors.get(keyOf(next.name))) {
        visited.add(next);
        path.add(next);
      }
      if (!next || !path.has(next)) continue;
      const problem = '$was goes round in a circle, so no run could tell whether the rows have swapped keys yet';
      diagnostics.fault(model, next.entry, `${problem}. Swap them in a migration, or give the records pks`);
    }
    return renames.filter(({ entry }) => !entry.faulty);
  }

  private async findCandidates(model: Model, renames: Rename[], { rules, namesInUse }: Known): Promise<Candidate[]> {
    const named = renames.flatMap((rename) =>
      [rename.name, ...namesToLookFor(rename, rules)].map((naturalKey): NamedEntry => ({
        entry: rename.entry,
        naturalKey,
      })),
    );
    const findable = named.filter(({ naturalKey }) => !naturalKey.some(isPlaceholder));
    const found = await findStoredKeys(this.tools, model, findable, rules);
    const storedKeys = new Map(findable.map(({ naturalKey }, i) => [naturalKey, found[i]]));
    const holderOf = (name: Row): Holder => ({
      name,
      storedKey: storedKeys.get(name),
      isRecorded: rules.isRecorded(name),
      isInUse: namesInUse.get(keyOf(name)) !== undefined,
    });
    return renames.flatMap((rename) => {
      const known = namesToLookFor(rename, rules)
        .map(holderOf)
        .filter(({ storedKey, isRecorded }) => storedKey ?? isRecorded);
      // Of several earlier keys, one that another record has taken since is the least likely.
      const rank = ({ isInUse, isRecorded }: Holder): number => (isInUse ? 2 : 0) + (isRecorded ? 0 : 1);
      const [from] = known.sort((a, b) => rank(a) - rank(b));
      return from ? [{ rename, from, to: holderOf(rename.name) }] : [];
    });
  }

  private adoptRow(
    model: Model,
    { rename: { entry }, from, to }: Candidate,
    { rules, freed }: { rules: ModelRules; freed: Set<string> },
  ): void {
    entry.formerName = from.name;
    const key = rules.formerKey(from.name) ?? from.storedKey;
    if (!key) return;
    for (const [i, columnIndex] of columnIndexesOf(model, model.table.primaryKey).entries()) {
      entry.cells[columnIndex] = key[i] as Cell;
    }
    const isInTheWay = to.storedKey && keyOf(to.storedKey) !== keyOf(key) && !freed.has(keyOf(to.name));
    if (!isInTheWay) return;
    const reason = 'another row has its natural key';
    if (rules.protectsRows) {
      entry.blocked = [{ columnIndexes: columnIndexesOf(model, naturalKeyColumns(model)), reason }];
    } else this.tools.diagnostics.fault(model, entry, `$was cannot rename the row, since ${reason}`);
  }
}
