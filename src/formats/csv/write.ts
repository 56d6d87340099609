import { SeedError } from '../../errors/seed-error.js';
import { stringifyJson } from '../../values/json.js';
import type { Raw } from '../../values/types.js';
import type { FixtureRecord, FormatWriter } from '../record.js';
import { quoteCell } from './rows.js';

/** Empty text, text with white space at either end, and text with a quote, a line break or any usual delimiter. */
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\t\r\n]/;
/** A line without such a character is taken for a blank one when it is read. */
const CONTENT = /[^\s",]/;

/** NULL is an empty cell, and empty text is `""`. */
function formatCell(value: Raw | undefined): string {
  if (value == null) return '';
  const text = typeof value === 'string' ? value : stringifyJson(value);
  return NEEDS_QUOTES.test(text) ? quoteCell(text) : text;
}

/** Writes one model's records, below a header of the first record's field names. */
export function csvWriter(delimiter: string): FormatWriter {
  let firstModel: string | undefined;

  const formatRecord = ({ model, pk, fields }: FixtureRecord): string => {
    const cells = pk === undefined ? fields : { pk, ...fields };
    const header = firstModel === undefined ? `${Object.keys(cells).map(formatCell).join(delimiter)}\n` : '';
    firstModel ??= model;
    if (model !== firstModel) {
      const message = `This format holds one model, but there are rows of ${firstModel} and ${model}.`;
      throw new SeedError(message, { code: 'SEED_DUMP' });
    }
    const line = Object.values(cells).map(formatCell).join(delimiter);
    // In a table of one column, a quoted empty cell is a value.
    if (!CONTENT.test(line) && line !== '""') {
      const message = `${model} has a row with no values, which this format cannot tell from a blank line.`;
      throw new SeedError(message, { code: 'SEED_DUMP' });
    }
    return `${header}${line}\n`;
  };

  return {
    start: () => '',
    records: (records) => records.map(formatRecord).join(''),
    end: () => '',
  };
}
