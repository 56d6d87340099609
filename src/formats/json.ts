import { stringifyJson } from '../values/json.js';
import { NotPlainJson } from '../values/types.js';
import { plainRecord, recordOf, type FixtureRecord, type Format, type Reading } from './record.js';
import { JsonScanner, type Scanned } from './json-scanner.js';

async function* read(chunks: AsyncIterable<string>, reading: Reading): AsyncGenerator<FixtureRecord[]> {
  const scanner = new JsonScanner(reading.file);
  const records = (scanned: Scanned[]): FixtureRecord[] =>
    scanned.map(({ value, line }) => recordOf(value, line, reading)).filter((record) => record !== undefined);
  for await (const chunk of chunks) yield records(scanner.write(chunk));
  yield records(scanner.end());
}

function stringify(record: FixtureRecord, indent: number, requires?: string[]): string {
  const plain = plainRecord(record, requires);
  try {
    return JSON.stringify(plain, null, indent);
  } catch (error) {
    if (error !== NotPlainJson) throw error;
    return stringifyJson(plain, ' '.repeat(indent));
  }
}

const BETWEEN = '},{"model":';

/** One call for many records is much faster than one for each. It serves unless a value looks like their boundary. */
function linesOf(records: FixtureRecord[], separator: string): string {
  try {
    const parts = JSON.stringify(records.map((record) => plainRecord(record)))
      .slice(1, -1)
      .split(BETWEEN);
    if (parts.length === records.length) return parts.join(`}${separator}{"model":`);
  } catch (error) {
    if (error !== NotPlainJson) throw error;
  }
  return records.map((record) => stringify(record, 0)).join(separator);
}

/** With no indent, each record still has a line to itself, so that dumps diff well. */
export const json: Format = {
  textual: false,
  read,
  writer({ indent = 0, requires }) {
    let first = true;
    return {
      start: () => '[',
      records(records) {
        if (!first && indent === 0 && records.length > 0) return `,\n${linesOf(records, ',\n')}`;
        let text = '';
        for (const record of records) {
          text += first ? `\n${stringify(record, indent, requires)}` : `,\n${stringify(record, indent)}`;
          first = false;
        }
        return text;
      },
      end: () => (first ? ']\n' : '\n]\n'),
    };
  },
};

export const jsonLines: Format = {
  textual: false,
  read,
  writer({ requires }) {
    let written = 0;
    return {
      start: () => '',
      records: (records) =>
        records.map((record) => `${stringify(record, 0, written++ ? undefined : requires)}\n`).join(''),
      end: () => '',
    };
  },
};
