// Tells a step's writes from those that people made while it ran, and from people's values that it has only moved.
import type { Column } from '../../backends/schema.js';
import { bareName } from '../../ledger/names.js';
import { identityColumns } from '../../load/keys.js';
import type { ManyToMany, Model } from '../../models/model.js';
import type { Value } from '../../values/types.js';
import type { Authorship, NewValue, Renaming } from './adopt.js';
import { mayMoveRows, mayReach, mentionsEnum, type StepFacts } from './step-facts.js';
import { mayHoldPeoplesData, type Survey } from './survey.js';
import { hasLostRows } from './unrecorded.js';

export interface TableFacts {
  model: Model;
  renaming: Renaming;
  /** The tables that the step has read, and that may hold what people wrote, as they were called before it. */
  peoplesSources: string[];
  hasMovedPeoplesRows: boolean;
}

/** Whether rows that may be people's have left the table or changed their keys, so that its new rows may be those. */
export function hasMovedPeoplesRows(step: StepFacts, before: Survey, after: Survey): boolean {
  if (!mayMoveRows(step, after.model)) return false;
  const keyTypes = ({ model }: Survey): string => JSON.stringify(identityColumns(model).map(({ type }) => type.name));
  const hasLostEdit = [...before.departures.keys()].some((id) => !after.departures.has(id));
  const hasNewKey = keyTypes(before) !== keyTypes(after) && mayHoldPeoplesData(before);
  return hasLostEdit || hasNewKey || hasLostRows({ before: before.unrecorded, after: after.unrecorded });
}

/** Whether any of the table's new rows can be the step's, as an inserted row or a recorded one under another key. */
export function mayHaveAddedRows({ text, isOpaque }: StepFacts, before: Survey, after: Survey): boolean {
  const hasLostRecordedRow = [...after.missing].some((id) => !before.missing.has(id));
  return isOpaque || hasLostRecordedRow || text.mayAddRows(bareName(after.model.table.name));
}

export class StepAuthorship implements Authorship {
  readonly mayDelete: boolean;
  private readonly tableName: string;

  constructor(
    private readonly step: StepFacts,
    private readonly table: TableFacts,
    readonly by: Authorship['by'],
  ) {
    const { text, isOpaque } = step;
    this.tableName = bareName(table.model.table.name);
    // A row that has gone from a table with row security may only be hidden.
    this.mayDelete = !table.model.table.hidesRows && mayReach(step, table.model) && (isOpaque || text.mayDelete);
  }

  wroteColumn(column: Column, value: Value, field: NewValue): boolean {
    const { text, isOpaque } = this.step;
    const target = this.table.model.referenceOf(column)?.target;
    const mayCascade = target !== undefined && text.mentions(bareName(target.table.name));
    const isSetUnnamed = field.isNewRow || column.updatesItself === true || text.mayReplaceRows(this.tableName);
    const isSet = text.mentions(this.tableName) && (isSetUnnamed || text.mentions(column.name));
    if (!isOpaque && !isSet && !mayCascade && !mentionsEnum(text, column)) return false;
    const mayBeSource = (name: string): boolean => text.mayCopyColumn(this.tableName, name, column.name);
    const edits = [...field.edits];
    // A field that a record gives is converted in place far more often than it is copied into, so it takes an equal value.
    if (!field.isUngiven) return !edits.some(([name, edit]) => edit === value && mayBeSource(name));
    if (edits.some(([name]) => mayBeSource(name) || this.table.renaming.column(name) === undefined)) return false;
    return (
      value === null || text.spellsOut(value) || !this.mayCopyRows(field, this.table.model, target ? [target] : [])
    );
  }

  wroteLinks({ from, to }: ManyToMany, field: NewValue): boolean {
    const { text, isOpaque } = this.step;
    const isSet = [from.model, to.target].some(({ table }) => text.mentions(bareName(table.name)));
    if (!isOpaque && !isSet) return false;
    if (!field.isUngiven) return true;
    return (
      ![...field.edits.keys()].some((name) =>
        text.mayCopyColumn(this.tableName, name, bareName(from.model.table.name)),
      ) && !this.mayCopyRows(field, from.model, [to.target])
    );
  }

  /** Whether the value may come from a person's row. Looking up a key in one of `keySources` copies nothing. */
  private mayCopyRows({ isNewRow }: NewValue, written: Model, keySources: Model[]): boolean {
    if (isNewRow && this.table.hasMovedPeoplesRows) return true;
    const harmless = [this.table.model, written, ...keySources].map(({ table }) => table.name);
    const sources = this.table.peoplesSources.filter((name) => !harmless.includes(name));
    return sources.some((name) => this.step.text.mayCopyTable(bareName(name), bareName(written.table.name)));
  }
}
