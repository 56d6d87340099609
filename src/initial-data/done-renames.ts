// A `$was` stays in its file after it has done its work, and by then its earlier key may be another row's. The ledger
// therefore has one entry for each table that lists the renames which are done.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Row } from '../backends/schema.js';
import { RENAMES_KEY, type InstalledContent, type InstalledRowWriter } from '../ledger/installed-rows.js';
import type { Change } from '../load/changes.js';
import type { Entry } from '../load/entry.js';
import { keyPickers, naturalKeyColumns } from '../load/keys.js';
import type { RenameHistory } from '../load/rules.js';
import type { Model } from '../models/model.js';
import { columnIndexesOf } from '../models/row-keys.js';

/** A natural key may be long, or come from a variable. */
const hashOf = (name: Row): string => createHash('sha256').update(JSON.stringify(name)).digest('base64url');

const noteOf = (formerName: Row, name: Row): string => `${hashOf(formerName)} ${hashOf(name)}`;

/** Whether the change leaves a row that `$was` has found under its earlier key. */
function leavesFormerName(change: Change): boolean {
  const { model } = change;
  if (change.kind === 'hold-back') {
    // Without a decision, the record may have been left out before its row was read.
    const { entry, decision } = change;
    return decision ? entry.stored !== undefined : keyPickers(model).primaryKey(entry.cells) !== undefined;
  }
  if (change.kind !== 'update' && change.kind !== 'keep') return false;
  const nameIndexes = columnIndexesOf(model, naturalKeyColumns(model));
  const kept = change.decisions.filter(({ verdict }) => verdict !== 'change');
  return kept.some(({ columnIndexes }) => columnIndexes.some((index) => nameIndexes.includes(index)));
}

/** The renames of one model's rows. */
export class DoneRenames implements RenameHistory {
  private stored = new Set<string>();
  private readonly noted = new Set<string>();
  private storedReused = new Set<string>();
  private readonly notedReused = new Set<string>();
  /** The stored notes again: by the hash of an earlier key, that of the later one. */
  private laterHashes = new Map<string, string>();
  private recordedNameByHash: Map<string, Row> | undefined;

  constructor(
    private readonly model: Model,
    private readonly recordedNames: () => Iterable<Row>,
  ) {}

  /** Takes in the content of the ledger's entry. */
  read(content: string): void {
    const { renames = [], reusedNames } = JSON.parse(content) as InstalledContent;
    this.stored = new Set(renames);
    this.storedReused = new Set(reusedNames);
    this.laterHashes = new Map(renames.map((note) => note.split(' ') as [string, string]));
  }

  get isEmpty(): boolean {
    return this.stored.size === 0;
  }

  laterNameOf(name: Row): Row | undefined {
    const laterHash = this.isEmpty ? undefined : this.laterHashes.get(hashOf(name));
    if (laterHash === undefined) return undefined;
    this.recordedNameByHash ??= new Map([...this.recordedNames()].map((recorded) => [hashOf(recorded), recorded]));
    return this.recordedNameByHash.get(laterHash);
  }

  /** This load has done a rename that no earlier one had. */
  get hasNew(): boolean {
    return [...this.noted].some((note) => !this.stored.has(note));
  }

  isDone(formerName: Row, name: Row): boolean {
    return !this.isEmpty && this.stored.has(noteOf(formerName, name));
  }

  noteDone(formerName: Row, name: Row): void {
    this.noted.add(noteOf(formerName, name));
  }

  isReused(formerName: Row): boolean {
    return this.storedReused.has(hashOf(formerName));
  }

  noteReused(formerName: Row): void {
    this.notedReused.add(hashOf(formerName));
  }

  /** Takes back the note of a rename that has been held back after all. A rename that it was to revert stays done. */
  notice(change: Change & { entry: Entry }): void {
    const { formerName, cells } = change.entry;
    const name = keyPickers(this.model).naturalKey(cells);
    if (!formerName || !name || !leavesFormerName(change)) return;
    this.noted.delete(noteOf(formerName, name));
    if (this.isDone(name, formerName)) this.noteDone(name, formerName);
  }

  /** A load that has read all of the model's records also forgets the renames that no record has any longer. */
  async save(ledger: InstalledRowWriter, { isWhole }: { isWhole: boolean }): Promise<void> {
    const done = isWhole ? this.noted : new Set([...this.stored, ...this.noted]);
    const reused = isWhole ? this.notedReused : new Set([...this.storedReused, ...this.notedReused]);
    const reusedNames = done.size > 0 ? reused : new Set<string>();
    if (isDeepStrictEqual(done, this.stored) && isDeepStrictEqual(reusedNames, this.storedReused)) return;
    const key = { table_name: this.model.table.name, row_key: RENAMES_KEY };
    await ledger.remove([key]);
    if (done.size === 0) return;
    const content: InstalledContent = { values: {}, renames: [...done].sort(), reusedNames: [...reusedNames].sort() };
    await ledger.add([{ ...key, content: JSON.stringify(content), installed: 0 }]);
  }
}
