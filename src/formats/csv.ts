import { finished, pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import { sizeOf } from '../values/size.js';
import { SeedError } from '../errors/seed-error.js';
import { stringifyJson } from '../values/json.js';
import { habitsShownBy, type Habits } from '../values/spreadsheet.js';
import type { Raw, Value } from '../values/types.js';
import { MAX_RECORD, tooLarge, type FixtureRecord, type Format, type FormatWriter, type Reading } from './record.js';
import { Storage } from '../collections/storage.js';
import { layoutOf, type Layout } from './csv-layout.js';

const HEAD_CHARACTERS = 64 * 1024;
const UNCLOSED = 'a quote that opens in this row is never closed';

interface Line {
  line: number;
  cells: Value[];
}

const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;
const breaksIn = (text: string): number => text.match(/\r\n|\r|\n/g)?.length ?? 0;

/** Calls `take` for each row from the header on. An empty cell is null unless it is quoted. */
async function readLines(
  text: AsyncIterable<string>,
  { delimiter, spaced }: Layout,
  first: number,
  file: string,
  take: (row: Line, raw: string) => void,
): Promise<void> {
  let line = first;
  const options = {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: spaced,
  };
  const onRow = ({ record, raw }: { record: string[]; raw: string }): void => {
    // Asking which cells were quoted makes the parser several times slower, so it is asked only where that matters.
    const [cells = []] =
      record.includes('') && raw.includes('""')
        ? (parseWhole(raw.replace(/^\n/, ''), {
            ...options,
            cast: (cell, { quoting }) => (cell || quoting ? cell : null),
          }) as Value[][])
        : [record.map((cell) => cell || null)];
    const breaks = raw.includes('"') ? breaksIn(record.join()) : 0;
    // The parser forgives a stray quote, but one that only a later row's quote closes has swallowed the rows between.
    const swallows = (cell: string): boolean => breaksIn(cell) > 0 && !raw.includes(quoted(cell));
    if (breaks > 0 && record.some(swallows)) throw new SeedError(`${file}:${line}: ${UNCLOSED}.`);
    take({ line, cells }, raw);
    line += 1 + breaks;
  };
  const parser = parse({ ...options, raw: true, max_record_size: MAX_RECORD }).on(
    'data',
    (row: Parameters<typeof onRow>[0]) => {
      try {
        onRow(row);
      } catch (error) {
        parser.destroy(error as Error);
      }
    },
  );
  try {
    await pipeline(text, parser);
    await finished(parser);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code === 'CSV_MAX_RECORD_SIZE') throw tooLarge(file, line);
    const reason = error.code === 'CSV_QUOTE_NOT_CLOSED' ? UNCLOSED : error.message;
    // The parser may quote the cell, which could be a password.
    throw new SeedError(`${file}:${line}: ${reason.replace(/, value is .*/s, '')}.`);
  }
}

/** What each column's cells show. Where they show nothing, the other columns may agree on an answer. */
class HabitsSeen {
  private readonly seen: Set<string>[] = [];

  add(cells: Value[]): void {
    cells.forEach((cell, i) => {
      if (!cell || cell.length > 40 || !/\d[.,/-]/.test(cell)) return;
      for (const habit of Object.values(habitsShownBy(cell.trim()))) (this.seen[i] ??= new Set()).add(habit as string);
    });
  }

  /** `typed` are the columns that are known to hold numbers or dates. A comma in a name shows nothing. */
  of(column: number, delimiter: string, typed: number[]): Habits {
    const choose = <Habit extends string>(choices: Habit[]): Habit[] => {
      const own = choices.filter((choice) => this.seen[column]?.has(choice));
      return own.length > 0 ? own : choices.filter((choice) => typed.some((other) => this.seen[other]?.has(choice)));
    };
    const [orders, marks] = [choose(['day', 'month'] as const), choose(['.', ','] as const)];
    const habits: Habits = orders.length === 1 ? { dateOrder: orders[0] } : {};
    if (marks.length === 1) habits.decimalMark = marks[0];
    // Semicolons are what spreadsheets use where the comma is taken.
    else if (marks.length === 0 && delimiter !== ';') habits.usualPoint = true;
    return habits;
  }
}

function headerOf({ line, cells }: Line, file: string): string[] {
  const names = cells.map((cell) => cell?.trim() ?? '');
  const twice = names.find((name, i) => name && names.indexOf(name) < i);
  if (twice) throw new SeedError(`${file}:${line}: the header names "${twice}" twice.`);
  return names;
}

async function* read(chunks: AsyncIterable<string>, reading: Reading, usual: string): AsyncGenerator<FixtureRecord[]> {
  const { file, stem } = reading;
  const source = chunks[Symbol.asyncIterator]();
  let head = '';
  for (let next = await source.next(); !next.done; next = await source.next()) {
    if ((head += next.value).length > HEAD_CHARACTERS) break;
  }
  const modelOf = (notes: Layout['notes']): string => notes.get('model') ?? stem;
  const layout = layoutOf(head, usual, (notes, name) => reading.kindOf?.(modelOf(notes), name) !== undefined);
  const [model, requires] = [modelOf(layout.notes), layout.notes.get('requires')];
  if (!model) throw new SeedError(`${file}: rows with no file name need a first line such as "# model: blog.tag".`);
  if (requires) reading.requires(requires.split(',').map((label) => label.trim()));
  async function* table(): AsyncGenerator<string> {
    yield head.slice(layout.start);
    yield* { [Symbol.asyncIterator]: () => source };
  }

  // A cell's meaning can depend on any other in its column, so all are seen before the first is given out.
  using storage = new Storage();
  const [rows, seen] = [storage.spool<Line>(), new HabitsSeen()];
  let names: string[] | undefined;
  // A program that quotes every cell has no other way to write an empty one.
  let quotesAll = head[layout.start] === '"';
  const headerLine = 1 + breaksIn(head.slice(0, layout.start));
  await readLines(table(), layout, headerLine, file, (row, raw) => {
    if (!names) return void (names = headerOf(row, file));
    // In a table of one column, a quoted empty cell is a value.
    if (row.cells.every((cell) => cell === null || (names?.length !== 1 && !cell.trim()))) return;
    const stray = row.cells.findIndex((cell, i) => cell?.trim() && !names?.[i]);
    if (stray !== -1) {
      throw new SeedError(
        `${file}:${row.line}: cell ${stray + 1} has no name in the header. Quote any value that holds ${JSON.stringify(layout.delimiter)}.`,
      );
    }
    quotesAll &&=
      !row.cells.includes(null) &&
      !raw
        .replace(/"[^"]*"/g, '')
        .replaceAll(layout.delimiter, '')
        .trim();
    seen.add(row.cells);
    rows.add(row, sizeOf(row.cells));
  });

  if (layout.passesRow) {
    reading.warn(`${file}: line ${headerLine} is taken for the header, and the rows above it are passed over.`);
  }
  const columns = [...(names ?? []).entries()].filter(([, name]) => name);
  const typed = columns
    .filter(([, name]) => /^(integer|decimal|float|date|timestamp)$/.test(reading.kindOf?.(model, name) ?? ''))
    .map(([i]) => i);
  const sheet = Object.fromEntries(columns.map(([i, name]) => [name, seen.of(i, layout.delimiter, typed)]));
  for (const batch of rows.drain()) {
    yield batch.map(({ line, cells }) => {
      const given = columns.filter(([i]) => i < cells.length);
      const fields = Object.fromEntries(
        given.map(([i, name]) => [name, quotesAll && !cells[i] ? null : (cells[i] ?? null)]),
      );
      return { model, fields, textual: true, sheet, line };
    });
  }
}

function writer(delimiter: string): FormatWriter {
  const cell = (value: Raw | undefined): string => {
    if (value == null) return '';
    const text = typeof value === 'string' ? value : stringifyJson(value);
    return /^$|^\s|\s$|[",;|\t\r\n]/.test(text) ? quoted(text) : text;
  };
  let first: FixtureRecord | undefined;
  const write = (record: FixtureRecord): string => {
    const cells = record.pk === undefined ? record.fields : { pk: record.pk, ...record.fields };
    const header = first ? '' : `${Object.keys(cells).map(cell).join(delimiter)}\n`;
    first ??= record;
    if (record.model !== first.model) {
      throw new SeedError(`This format holds one model, but there are rows of ${first.model} and ${record.model}.`);
    }
    const line = Object.values(cells).map(cell).join(delimiter);
    if (/[^\s",]/.test(line) || line === '""') return `${header}${line}\n`;
    throw new SeedError(`${record.model} has a row with no values, which this format cannot tell from a blank line.`);
  };
  return { start: () => '', records: (records) => records.map(write).join(''), end: () => '' };
}

export function separatedBy(delimiter: string): Format {
  return {
    textual: true,
    read: (chunks, reading) => read(chunks, reading, delimiter),
    writer: () => writer(delimiter),
  };
}
