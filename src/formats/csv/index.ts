import type { Format } from '../record.js';
import { readCsv } from './read.js';
import { csvWriter } from './write.js';

/** The writer always uses `delimiter`. The reader tries it first, but takes whichever the file turns out to use. */
function separatedBy(delimiter: string): Format {
  return {
    valuesAreStrings: true,
    read: (chunks, reading) => readCsv(chunks, reading, delimiter),
    writer: () => csvWriter(delimiter),
  };
}

export const csv = separatedBy(',');

export const tsv = separatedBy('\t');
