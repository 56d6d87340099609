// Splits a spreadsheet's text into rows of cells, each with its line.
import { finished, pipeline } from 'node:stream/promises';
import { CsvError, parse as createParser, type Options } from 'csv-parse';
import { parse as parseSync } from 'csv-parse/sync';
import type { Place, SeedError } from '../../errors/seed-error.js';
import type { Value } from '../../values/types.js';
import { fixtureError, MAX_RECORD_CHARACTERS, recordTooLarge } from '../errors.js';
import type { Layout } from './layout.js';

export interface Row {
  line: number;
  /** An empty cell is null unless it is quoted. */
  cells: Value[];
}

/** A row as the parser gives it: its cells, and its text in the file. */
interface ParsedRow {
  record: string[];
  raw: string;
}

const UNCLOSED_QUOTE = 'a quote that opens in this row is never closed';
/** The end of one of the parser's messages, which quotes a cell that could be a password. */
const QUOTED_CELL = /, value is .*/s;

export function quoteCell(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

/** Unlike other fixtures, a spreadsheet may end its lines with a carriage return alone. */
export function countLineBreaks(text: string): number {
  return text.match(/\r\n|\r|\n/g)?.length ?? 0;
}

/** Asking which cells were quoted makes the parser several times slower, so that is done only where it matters. */
function cellsOf({ record, raw }: ParsedRow, options: Options): Value[] {
  const mayHaveQuotedEmptyCell = record.includes('') && raw.includes('""');
  if (!mayHaveQuotedEmptyCell) return record.map((cell) => cell || null);
  // The text may start with the line feed of the previous row's CRLF.
  const rows: Value[][] = parseSync(raw.replace(/^\n/, ''), {
    ...options,
    cast: (cell, { quoting }) => (cell || quoting ? cell : null),
  });
  return rows[0] ?? [];
}

/** The parser forgives a stray quote. If only a later row's quote closes it, one cell has taken in the rows between. */
function hasRunawayQuote({ record, raw }: ParsedRow): boolean {
  return record.some((cell) => countLineBreaks(cell) > 0 && !raw.includes(quoteCell(cell)));
}

function parserError(error: CsvError, place: Place): SeedError {
  if (error.code === 'CSV_MAX_RECORD_SIZE') return recordTooLarge(place);
  if (error.code === 'CSV_QUOTE_NOT_CLOSED') return fixtureError(place, UNCLOSED_QUOTE);
  return fixtureError(place, error.message.replace(QUOTED_CELL, ''));
}

/** Calls `onRow` with each row and its source. `text` starts at the header, whose place is `start`. */
export async function parseRows(
  text: AsyncIterable<string>,
  { delimiter, hasSpaceAfterDelimiter }: Layout,
  start: Required<Place>,
  onRow: (row: Row, source: string) => void,
): Promise<void> {
  const { file } = start;
  let { line } = start;
  const options: Options = {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: hasSpaceAfterDelimiter,
  };
  const takeRow = (parsed: ParsedRow): void => {
    const cells = cellsOf(parsed, options);
    const breaksInCells = parsed.raw.includes('"') ? countLineBreaks(parsed.record.join()) : 0;
    if (breaksInCells > 0 && hasRunawayQuote(parsed)) throw fixtureError({ file, line }, UNCLOSED_QUOTE);
    onRow({ line, cells }, parsed.raw);
    line += 1 + breaksInCells;
  };

  const parser = createParser({ ...options, raw: true, max_record_size: MAX_RECORD_CHARACTERS });
  parser.on('data', (parsed: ParsedRow) => {
    try {
      takeRow(parsed);
    } catch (error) {
      parser.destroy(error as Error);
    }
  });
  try {
    await pipeline(text, parser);
    await finished(parser);
  } catch (error) {
    throw error instanceof CsvError ? parserError(error, { file, line }) : error;
  }
}
