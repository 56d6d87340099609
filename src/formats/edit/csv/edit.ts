// Edits a spreadsheet cell by cell.
import { groupBy } from '../../../collections/group-by.js';
import { ValueError } from '../../../errors/seed-error.js';
import type { ColumnLocale } from '../../../values/spreadsheet.js';
import type { Raw, Value } from '../../../values/types.js';
import { fixtureError } from '../../errors.js';
import type { FixtureFile } from '../../fixture-file.js';
import { WAS } from '../../record-object.js';
import type { FixtureRecord, SchemaQuestions } from '../../record.js';
import type { FileChanges, RecordAddition } from '../changes.js';
import { placeOf } from '../expected.js';
import { Source } from '../source.js';
import { unsafeEdit } from '../verify.js';
import { spellCell, type CellStyle } from './spell.js';
import { endOfRow, Table, type Row } from './table.js';

export interface SheetOptions extends SchemaQuestions, Pick<CellStyle, 'isExplicit'> {}

type SheetRecord = FixtureRecord & Required<Pick<FixtureRecord, 'sheet'>>;

/** The names that the changes have and the header lacks. `$was` is first, since every row gets a cell for it. */
function missingNames(names: string[], { updates, additions }: FileChanges): string[] {
  const used = new Set([...updates, ...additions].flatMap(({ fields }) => Object.keys(fields)));
  const missing = [...used].filter((name) => !names.includes(name));
  return missing.includes(WAS) ? [WAS, ...missing.filter((name) => name !== WAS)] : missing;
}

export class SheetEditor {
  private readonly source: Source;
  private readonly table: Table;
  /** The header's names, with those that are added. */
  private names: string[];
  /** By name, the first cell of each column that has a value. */
  private readonly samples = new Map<string, string>();

  /** `records` are those that the text has now. */
  constructor(
    text: string,
    file: FixtureFile,
    private readonly records: FixtureRecord[],
    private readonly options: SheetOptions,
  ) {
    this.source = new Source(text, file.shown);
    this.table = new Table(this.source, file, records, options);
    this.names = this.table.names;
    for (const [name, cell] of records.flatMap(({ fields }) => Object.entries(fields))) {
      if (typeof cell === 'string' && cell.trim() && !this.samples.has(name)) this.samples.set(name, cell.trim());
    }
  }

  /** Gives the new text, and the records that it is meant to hold. */
  edit(changes: FileChanges): { text: string; expected: FixtureRecord[] } {
    const { source, table } = this;
    this.addColumns(missingNames(table.names, changes));
    const updates = groupBy(changes.updates, ({ record }) => placeOf(record));
    const removals = new Set(changes.removals.map(placeOf));
    const additions = groupBy(changes.additions, ({ after }) => (after ? placeOf(after) : 'end'));

    const expected: FixtureRecord[] = [];
    for (const record of this.records) {
      const place = placeOf(record);
      const row = this.rowOf(record);
      const next = source.nextLineStart(endOfRow(row));
      const fields = new Map(updates.get(place)?.flatMap((update) => Object.entries(update.fields)));
      if (removals.has(place)) source.remove(source.startOfLine(record.line), next);
      else expected.push(this.update(record, fields));
      for (const addition of additions.get(place) ?? []) expected.push(this.add(addition, next));
    }
    for (const addition of additions.get('end') ?? []) {
      if (addition.model.toLowerCase() !== table.model.toLowerCase()) {
        throw fixtureError({ file: source.file }, `a table of ${table.model} cannot take a row of ${addition.model}`);
      }
      expected.push(this.add(addition, source.text.length));
    }
    return { text: source.edited(), expected };
  }

  private addColumns(names: string[]): void {
    if (names.length === 0) return;
    const { source, table } = this;
    const isQuoted = table.isQuotedByChoice(table.header.at(-1));
    const cells = names.map((name) => table.format(name, { isQuoted })).join(table.separator);
    const hasHeader = table.names.some(Boolean);
    this.names = hasHeader ? [...table.names, ...names] : names;
    if (hasHeader) source.insert(endOfRow(table.header), table.separator + cells);
    else source.insert(source.text.length, `${cells}\n`);
  }

  private update(record: FixtureRecord, values: Map<string, Raw>): FixtureRecord {
    const { source, table, names } = this;
    const row = this.rowOf(record);
    const gainsWas = names[table.names.length] === WAS && row.length === table.names.length;
    if (gainsWas && !values.has(WAS)) values.set(WAS, null);
    if (values.size === 0) return record;

    const updated = { ...record, fields: { ...record.fields }, sheet: { ...record.sheet } };
    const lastIndex = names.findLastIndex((name) => values.has(name));
    for (const [index, name] of names.slice(0, lastIndex + 1).entries()) {
      const value = values.get(name);
      const cell = row[index];
      if (value === undefined && cell) continue;
      if (value === undefined && name !== '' && name !== WAS) {
        const place = { file: source.file, line: record.line };
        throw unsafeEdit(place, `this row ends before "${name}", which an empty cell would make NULL`);
      }
      const text = table.format(value === undefined ? null : this.setField(updated, name, value, record), cell);
      if (cell) source.replaceVerbatim(cell.start, cell.end, text);
      else source.replaceVerbatim(endOfRow(row), endOfRow(row), table.separator + text);
    }
    return updated;
  }

  private add({ after, fields }: RecordAddition, offset: number): FixtureRecord {
    const { source, table, names } = this;
    const added = { model: table.model, fields: {}, sheet: {}, line: after?.line ?? source.lineAt(offset) };
    const sampleRow = after && this.rowOf(after);
    const hasCell = (name: string, index: number): boolean =>
      index < table.names.length || name === WAS || Object.hasOwn(fields, name);
    const cells = names.slice(0, names.findLastIndex(hasCell) + 1).map((name, index) => {
      const value = Object.hasOwn(fields, name) ? (fields[name] as Raw) : null;
      const text = name === '' ? null : this.setField(added, name, value, after);
      return table.format(text, { isQuoted: table.isQuotedByChoice(sampleRow?.[index]) });
    });
    source.replaceVerbatim(offset, offset, cells.join(table.separator) + source.eol);
    return added;
  }

  /** Spells a value as `like` has that field, and notes in `record` the text and how it is meant. */
  private setField(record: SheetRecord, name: string, value: Raw, like: FixtureRecord | undefined): Value {
    const { table, options } = this;
    const place = { file: this.source.file, line: record.line };
    if (value === '' && table.quotesEveryCell) {
      throw unsafeEdit(place, `every cell is in quotes, so empty text in "${name}" would be read as NULL`);
    }
    const known = (like ?? this.records[0])?.sheet?.[name];
    const locale: ColumnLocale = { decimalMark: table.delimiter === ';' ? ',' : '.', ...known };
    const oldCell = like?.fields[name];
    const sample = (typeof oldCell === 'string' && oldCell.trim()) || (this.samples.get(name) ?? '');
    const kind = options.kindOf?.(table.model, name);
    try {
      const text = spellCell(value, { kind, locale, sample, isExplicit: options.isExplicit });
      record.fields[name] = text;
      record.sheet[name] = locale;
      return text;
    } catch (error) {
      throw error instanceof ValueError ? fixtureError(place, `"${name}" ${error.message}`) : error;
    }
  }

  private rowOf({ line }: FixtureRecord): Row {
    return this.table.rows.get(line) as Row;
  }
}
