// A cell such as `03/04/2020` or `1.234` takes its meaning from other cells, so an edit to one can change another.
import { ValueError } from '../../../errors/seed-error.js';
import { fromSpreadsheet, type ColumnLocale } from '../../../values/spreadsheet.js';
import type { Kind } from '../../../values/types.js';
import type { SchemaQuestions } from '../../record.js';
import type { RecordCheck } from '../verify.js';

/** With no schema to ask, a cell may be any of these. */
const POSSIBLE_KINDS: Kind[] = ['decimal', 'date'];

/** The result is undefined for a cell that is ambiguous. */
function meaningOf(cell: string, kind: Kind, locale: ColumnLocale = {}): string | undefined {
  try {
    return fromSpreadsheet(cell, kind, locale);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** Checks that each cell means in the edited file what it does with its expected record's `sheet`. */
export function meaningCheck({ kindOf }: SchemaQuestions): RecordCheck {
  return (expected, actual) => {
    for (const [name, cell] of Object.entries(expected.fields)) {
      if (typeof cell !== 'string') continue;
      const kinds = kindOf ? [kindOf(expected.model, name)] : POSSIBLE_KINDS;
      for (const kind of kinds) {
        if (kind === undefined || kind === 'list') continue;
        const meant = meaningOf(cell, kind, expected.sheet?.[name]);
        if (meant === undefined || meant === meaningOf(cell, kind, actual.sheet?.[name])) continue;
        return `the other cells would no longer show how the date or number in "${name}" is to be read`;
      }
    }
    return undefined;
  };
}
