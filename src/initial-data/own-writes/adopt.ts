// Notes in the bases what has been written between two surveys, as far as that was the run's own work.
import type { RowReader } from '../../backends/reader.js';
import type { Column, Row } from '../../backends/schema.js';
import { identityColumns } from '../../load/keys.js';
import type { ManyToMany } from '../../models/model.js';
import { keyOf } from '../../models/row-keys.js';
import { linkSetName } from '../../tables/fields.js';
import type { Value } from '../../values/types.js';
import { installedValue, itemOf, withLinkWrite, withWrite, type Base } from '../base.js';
import type { TableBaseline } from '../table-baseline.js';
import { readRows } from './stored-rows.js';
import { departureOf, type Departure, type Survey } from './survey.js';

/** A field whose value is new. */
export interface NewValue {
  /** No record has given the field anything, so a person's value may have been moved here. */
  isUngiven: boolean;
  isNewRow: boolean;
  /** What a person had put in the same row, by the names that the columns had before. */
  edits: Map<string, Value>;
}

/** Says which changes to one table were made by the writer in question, and hold nothing of a person's. */
export interface Authorship {
  by: 'step' | 'database';
  mayDelete: boolean;
  wroteColumn(column: Column, value: Value, field: NewValue): boolean;
  wroteLinks(list: ManyToMany, field: NewValue): boolean;
}

/** How the names of the earlier survey are spelt by now. A name that is gone gives nothing. */
export interface Renaming {
  column(name: string): string | undefined;
  linkSet(name: string): string | undefined;
  /** Whether a join table had no rows at the earlier survey. */
  wasEmpty(table: string): boolean;
}

export const NO_RENAMING: Renaming = { column: (name) => name, linkSet: (name) => name, wasEmpty: () => false };

export interface Comparison {
  before: Survey;
  after: Survey;
  renaming: Renaming;
  authorship: Authorship;
  /** The rows in which the database shows that the writer in question has changed no column. */
  untouched?: Set<string>;
}

/** Amends one table's bases. What it adopts leaves the later survey, which so stays true of the amended bases. */
export class Adopter {
  constructor(
    private readonly bases: TableBaseline,
    private readonly comparison: Comparison,
  ) {}

  /** Covers the rows that had a base before. */
  adoptChanges(): void {
    const { bases } = this;
    const { before, after, authorship } = this.comparison;
    const surveys = [before, after];
    if (surveys.every(({ departures, missing }) => departures.size + missing.size === 0)) return;
    for (const base of bases.present()) {
      const id = bases.rowKeyOf(base);
      if (!after.missing.has(id)) {
        this.adoptRow(id, base);
      } else if (!before.missing.has(id) && authorship.mayDelete) {
        // Only a person's deletion is remembered. If a record still has this row, the row comes back.
        bases.forget(base);
        after.missing.delete(id);
      }
    }
  }

  /** Gives each of these new rows a provisional base, by which a record can take the row over. */
  async adoptNewRows(reader: RowReader, keys: Row[]): Promise<void> {
    const { bases } = this;
    const { after } = this.comparison;
    const { model } = bases;
    const rows = await readRows(reader, model, { keys, lists: after.lists });
    const keyNames = identityColumns(model).map(({ name }) => name);
    const newColumns = model.table.columns.map(({ name }) => name);

    for (const [i, row] of rows.entries()) {
      if (!row) continue;
      const key = keys[i] as Row;
      const values = Object.fromEntries(keyNames.map((name, keyIndex) => [name, key[keyIndex] as Value]));
      const bare: Base = { values, installed: false, provisional: true, isNewRow: true };
      const departure = departureOf(model, bare, row, { newColumns });
      const base = departure ? this.adoptFields(bare, departure, { isNewRow: true }) : bare;
      bases.amend(base);
      if (after.unrecorded && 'keys' in after.unrecorded) after.unrecorded.keys.delete(keyOf(key));
      if (departure && !isEmpty(departure)) after.departures.set(bases.rowKeyOf(bases.find(key) as Base), departure);
    }
  }

  private adoptRow(id: string, base: Base): void {
    const { before, after } = this.comparison;
    const earlier = before.departures.get(id);
    const departure = after.departures.get(id);
    let amended = earlier ? this.keepHiddenEdits(base, earlier, departure) : base;
    const isUntouched = this.comparison.untouched?.has(id);
    if (departure) amended = this.adoptFields(amended, departure, { earlier, isNewRow: false, isUntouched });
    if (departure && isEmpty(departure)) after.departures.delete(id);
    if (amended !== base) this.bases.amend(amended);
  }

  /** A field that a person had edited stays theirs, whatever the step has made of it. */
  private adoptFields(
    base: Base,
    departure: Departure,
    { earlier, isNewRow, isUntouched }: { earlier?: Departure; isNewRow: boolean; isUntouched?: boolean },
  ): Base {
    const { renaming, authorship } = this.comparison;
    const { by } = authorship;
    const edits = earlier?.values ?? new Map<string, Value>();
    const editedNow = [...edits.keys()].map((name) => renaming.column(name));
    let amended = base;

    for (const column of isUntouched ? [] : this.bases.model.table.columns) {
      const value = departure.values.get(column.name);
      if (value === undefined || editedNow.includes(column.name)) continue;
      const isUngiven = installedValue(base, column.name) === undefined;
      if (isUngiven && !wasSurveyed(base)) continue;
      if (!authorship.wroteColumn(column, value, { isUngiven, isNewRow, edits })) continue;
      amended = withWrite(amended, column.name, { by, value });
      departure.values.delete(column.name);
    }
    const editedLinks = [...(earlier?.links.keys() ?? [])].map((list) => renaming.linkSet(linkSetName(list)));
    for (const [list, value] of departure.links) {
      const isUngiven = itemOf(base.lists, list.name) === undefined;
      const isNews = isNewRow || (this.wasListRead(list) && wasSurveyed(base));
      if (!isNews || editedLinks.includes(linkSetName(list))) continue;
      if (!authorship.wroteLinks(list, { isUngiven, isNewRow, edits })) continue;
      amended = withLinkWrite(amended, list, { by, value });
      departure.links.delete(list);
    }
    return amended;
  }

  /** A step may turn a person's value into the one that was installed, as `n = n + 1` can. */
  private keepHiddenEdits(base: Base, earlier: Departure, departure: Departure | undefined): Base {
    const { renaming, authorship } = this.comparison;
    if (authorship.by !== 'step') return base;
    let amended = base;
    for (const [earlierName, value] of earlier.values) {
      const name = renaming.column(earlierName);
      const column = this.bases.model.table.columns.find((candidate) => candidate.name === name);
      if (!column || departure?.values.has(column.name) || installedValue(base, column.name) === undefined) continue;
      const field = { isUngiven: false, isNewRow: false, edits: new Map() };
      if (authorship.wroteColumn(column, value, field)) amended = withWrite(amended, column.name, { by: 'person' });
    }
    return amended;
  }

  private wasListRead(list: ManyToMany): boolean {
    const { before, renaming } = this.comparison;
    const wasRead = before.lists.some((other) => renaming.linkSet(linkSetName(other)) === linkSetName(list));
    return wasRead || renaming.wasEmpty(list.from.model.table.name);
  }
}

/** Of a row that the load in progress has found and recorded, only the columns that its record gave are known. */
function wasSurveyed({ rowKey, installed, isNewRow }: Base): boolean {
  return rowKey !== undefined || installed || isNewRow === true;
}

const isEmpty = ({ values, links }: Departure): boolean => values.size + links.size === 0;
