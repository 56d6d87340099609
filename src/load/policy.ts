import { constantDefault } from '../backends/constant-default.js';
import type { Column } from '../backends/schema.js';
import type { Value } from '../values/types.js';
import { sameValue, showField } from '../values/write.js';
import type { Base } from './baseline.js';
import { isAsInstalled } from './edits.js';
import { identityOf, isValue, OMITTED, type Entry } from './entry.js';
import { placesOf } from '../models/row-keys.js';
import type { Load } from './load.js';
import type { Part } from './part.js';
import { plainCell, type FieldChange } from './report.js';

/** How many of a model's keys that differ in spelling get a warning each. */
const SPELLINGS_NAMED = 20;

/** For a field in which the database and the fixture differ: write it, or leave it, or leave it and say so. */
export type Verdict = 'change' | 'keep' | 'conflict';

/** `untouched` says that the database has what was last installed, and `stale` that the fixture does. */
export function verdictFor({ policy }: Part, { untouched, stale }: { untouched: boolean; stale: boolean }): Verdict {
  if (policy !== 'keep-edits') return policy === 'overwrite' ? 'change' : 'keep';
  return untouched ? 'change' : stale ? 'keep' : 'conflict';
}

export function reasonFor(
  load: Load,
  part: Part,
  verdict: Verdict,
  base: Base | undefined,
  edited: boolean,
): string | undefined {
  if (!load.baseline) return undefined;
  if (verdict === 'change') {
    return !base ? 'the row was here before initial_data held it' : edited ? 'it had been edited here' : undefined;
  }
  if (part.policy === 'insert-only') return 'the model is insert-only';
  if (!base) return 'a row that initial_data did not install has this key';
  return verdict === 'keep' ? 'it was edited here' : 'it was edited here, and the fixture has changed too';
}

/** Decides, field by field, what becomes of rows that are in the database already. */
export class Judge {
  private readonly columns: Column[];
  private readonly keyPlaces: number[];
  private respelt = 0;

  constructor(
    private readonly load: Load,
    private readonly part: Part,
  ) {
    this.columns = part.model.table.columns;
    this.keyPlaces = placesOf(part.model, identityOf(part.model));
  }

  /** Respells the values of types that only the database understands, so that they can be compared. */
  async normalise(batch: Entry[]): Promise<void> {
    const { session, baseline } = this.load;
    for (const [i, column] of this.columns.entries()) {
      if ((column.type.element ?? column.type).kind !== 'opaque') continue;
      const open = batch.filter(
        ({ cells, stored }) => typeof cells[i] === 'string' && (stored ? stored[i] !== cells[i] : baseline),
      );
      if (open.length === 0) continue;
      try {
        await session.attempt(async () => {
          const values = await session.reader.normalise(
            column,
            open.map(({ cells }) => cells[i] as string),
          );
          open.forEach(({ cells }, at) => (cells[i] = values[at] ?? null));
        });
      } catch (error) {
        // The write will fail for the same reason, and find the record.
        if (!session.writer.explain(error, this.part.model.table)) throw error;
      }
    }
  }

  /** The record's values by column name, on top of `earlier`, without those at `except`. */
  private valuesOf({ cells, stored }: Entry, earlier: Base['values'] = {}, except: number[] = []): Base['values'] {
    const values = { ...earlier };
    this.columns.forEach(({ name }, i) => {
      // The database may spell a key in another case, and it is by its spelling that the row is found again.
      const cell = stored && this.keyPlaces.includes(i) ? stored[i] : cells[i];
      if (isValue(cell) && !except.includes(i)) values[name] = cell;
    });
    return values;
  }

  /** Tells the ledger of a row that is being inserted, once its key is known. */
  recordNew(entry: Entry): void {
    const { baseline } = this.load;
    const { model } = this.part;
    const key = baseline && this.part.identity(entry.cells);
    if (key) baseline.record(model, key, { values: this.valuesOf(entry), installed: true });
  }

  /** The places at which the record and its row differ. */
  differing({ cells, stored = [] }: Entry): number[] {
    const places: number[] = [];
    for (let i = 0; i < cells.length; i++) {
      if (cells[i] === stored[i] || cells[i] === OMITTED || this.keyPlaces.includes(i)) continue;
      if (!sameValue(cells[i] as Value, stored[i], (this.columns[i] as Column).type)) places.push(i);
    }
    return places;
  }

  /** Whether the row's key is spelt otherwise than the record's, as a collation allows. Other rows may refer to it. */
  private keepsOwnSpelling(entry: Entry): boolean {
    const { cells, stored = [] } = entry;
    const place = this.keyPlaces.find((i) => typeof cells[i] === 'string' && cells[i] !== stored[i]);
    const column = place === undefined ? undefined : this.columns[place];
    if (place === undefined || column?.type.kind !== 'text') return false;
    const { model } = this.part;
    const field = model.fieldName(column);
    const spelling = showField(field, stored[place]);
    this.load.workspace.log.warn(
      `${this.load.placeOf(model, entry)}: ${field} stays ${spelling}, which the database holds to be the same key. ` +
        'To respell a key, write a migration.',
      `spelling ${model.label} ${this.respelt++ < SPELLINGS_NAMED ? spelling : ''}`,
    );
    return true;
  }

  /** Sets the entry's outcome, and gives the places of the columns to update, if there are any. */
  judge(entry: Entry): number[] | undefined {
    const { load, part, columns } = this;
    const { cells, stored = [] } = entry;
    const differing = this.differing(entry);
    entry.outcome = this.keepsOwnSpelling(entry) ? 'kept' : 'unchanged';
    if (differing.length === 0 && !load.baseline) return undefined;

    const key = part.identity(stored) ?? [];
    const base = load.baseline?.hold(part.model, key);
    const verdicts = differing.map((place) => this.verdictOn(entry, place, base));
    const held = verdicts.filter(({ verdict }) => verdict !== 'change').map(({ place }) => place);
    for (const action of ['change', 'keep', 'conflict'] as const) {
      const these = verdicts.filter(({ verdict }) => verdict === action);
      if (these.length === 0) continue;
      const reason = reasonFor(
        load,
        part,
        action,
        base,
        these.some(({ untouched }) => !untouched),
      );
      load.note(part.model, entry, { action, fields: these.map(({ place }) => this.changeOf(entry, place)), reason });
    }
    // A row that is somebody else's gets no base and no links, so that no later run takes it for ours.
    if (!base && held.length > 0) delete entry.lists;
    else {
      load.baseline?.record(part.model, key, {
        installed: false,
        ...base,
        values: this.valuesOf(entry, base?.values, held),
      });
    }

    if (differing.length > 0) entry.outcome = held.length < differing.length ? 'changed' : 'kept';
    if (entry.outcome !== 'changed') return undefined;
    // A column that updates itself is set too, or it would drift from what the fixture gives.
    const isSet = (i: number): boolean =>
      differing.includes(i) ? !held.includes(i) : cells[i] !== OMITTED && columns[i]?.updatesItself === true;
    return [...cells.keys()].filter(isSet);
  }

  private verdictOn(
    { cells, stored = [] }: Entry,
    place: number,
    base: Base | undefined,
  ): { place: number; verdict: Verdict; untouched: boolean } {
    const column = this.columns[place] as Column;
    const [installed, current] = [base?.values[column.name], stored[place] ?? null];
    // A field that the fixture gives for the first time has not been edited if it still holds its default.
    const untouched =
      base !== undefined &&
      isAsInstalled(current, installed === undefined ? constantDefault(column) : installed, column.type);
    const stale = isAsInstalled(cells[place] as Value, installed, column.type);
    return { place, untouched, verdict: verdictFor(this.part, { untouched, stale }) };
  }

  changeOf({ cells, stored }: Entry, place: number): FieldChange {
    const column = this.columns[place] as Column;
    const old = stored ? { old: plainCell(stored[place], column) } : {};
    return { field: this.part.model.fieldName(column), ...old, new: plainCell(cells[place], column) };
  }
}
