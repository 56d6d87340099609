import { localeShownBy, type ColumnLocale } from '../../values/spreadsheet.js';
import type { Value } from '../../values/types.js';

const DATE_ORDERS = ['day', 'month'] as const;
const DECIMAL_MARKS = ['.', ','] as const;

type Clue = (typeof DATE_ORDERS)[number] | (typeof DECIMAL_MARKS)[number];

/** A cell that is longer than this is no number or date. */
const MAX_CELL_CHARACTERS = 40;
/** A cell without this shows neither a date order nor a decimal mark. */
const DIGIT_AND_MARK = /\d[.,/-]/;

/** Works out from a spreadsheet's cells how each column spells its dates and numbers. */
export class LocaleDetector {
  /** By column: every date order and decimal mark that some cell shows. */
  private readonly clues: (Set<Clue> | undefined)[] = [];

  constructor(private readonly delimiter: string) {}

  addRow(cells: Value[]): void {
    cells.forEach((cell, column) => {
      if (!cell || cell.length > MAX_CELL_CHARACTERS || !DIGIT_AND_MARK.test(cell)) return;
      const { dateOrder, decimalMark } = localeShownBy(cell.trim());
      const clue = dateOrder ?? decimalMark;
      if (!clue) return;
      this.clues[column] ??= new Set();
      this.clues[column].add(clue);
    });
  }

  /**
   * A column's locale. Where its own cells show nothing, the `typedColumns` may agree on an answer. Those are the
   * columns that are known to hold numbers or dates, since a comma in a name shows nothing.
   */
  localeOf(column: number, typedColumns: number[]): ColumnLocale {
    const dateOrders = this.choicesShown(DATE_ORDERS, column, typedColumns);
    const decimalMarks = this.choicesShown(DECIMAL_MARKS, column, typedColumns);
    const locale: ColumnLocale = {};
    if (dateOrders.length === 1) locale.dateOrder = dateOrders[0];
    if (decimalMarks.length === 1) locale.decimalMark = decimalMarks[0];
    // Spreadsheets part their cells with semicolons in countries where the comma is the decimal mark.
    if (decimalMarks.length === 0 && this.delimiter !== ';') locale.usualPoint = true;
    return locale;
  }

  private choicesShown<Choice extends Clue>(choices: readonly Choice[], column: number, fallback: number[]): Choice[] {
    const shownIn = (columns: number[]): Choice[] =>
      choices.filter((choice) => columns.some((index) => this.clues[index]?.has(choice)));
    const inColumn = shownIn([column]);
    return inColumn.length > 0 ? inColumn : shownIn(fallback);
  }
}
