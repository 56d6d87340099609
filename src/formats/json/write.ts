import { stringifyJson } from '../../values/json.js';
import { NotPlainJson } from '../../values/types.js';
import { recordToObject } from '../record-object.js';
import type { FixtureRecord, FormatWriter, WriterOptions } from '../record.js';

/** The end of one record and the start of the next, as JSON.stringify writes a list of them. */
const RECORD_BOUNDARY = '},{"model":';

/** Uses the quicker JSON.stringify, unless the record holds a number whose own digits must be kept. */
function stringifyRecord(record: FixtureRecord, indent: number, requires?: string[]): string {
  const object = recordToObject(record, requires);
  try {
    return JSON.stringify(object, null, indent);
  } catch (error) {
    if (error !== NotPlainJson) throw error;
    return stringifyJson(object, ' '.repeat(indent));
  }
}

/** The items of a list, one record to a line. One call of JSON.stringify for all is much quicker than one for each. */
function stringifyOnePerLine(records: FixtureRecord[]): string {
  try {
    const list = JSON.stringify(records.map((record) => recordToObject(record)));
    const pieces = list.slice(1, -1).split(RECORD_BOUNDARY);
    // There are more pieces than records if a value looks like a boundary.
    if (pieces.length === records.length) return pieces.join('},\n{"model":');
  } catch (error) {
    if (error !== NotPlainJson) throw error;
  }
  return records.map((record) => stringifyRecord(record, 0)).join(',\n');
}

/** Writes a list. With no indent, each record still has a line to itself, so that dumps diff well. */
export function jsonWriter({ indent = 0, requires }: WriterOptions): FormatWriter {
  let isFirst = true;
  return {
    start: () => '[',
    records(records) {
      if (!isFirst && indent === 0 && records.length > 0) return `,\n${stringifyOnePerLine(records)}`;
      let text = '';
      for (const record of records) {
        text += isFirst ? `\n${stringifyRecord(record, indent, requires)}` : `,\n${stringifyRecord(record, indent)}`;
        isFirst = false;
      }
      return text;
    },
    end: () => (isFirst ? ']\n' : '\n]\n'),
  };
}

export function jsonLinesWriter({ requires }: WriterOptions): FormatWriter {
  let isFirst = true;
  const lineOf = (record: FixtureRecord): string => {
    const json = stringifyRecord(record, 0, isFirst ? requires : undefined);
    isFirst = false;
    return `${json}\n`;
  };
  return {
    start: () => '',
    records: (records) => records.map(lineOf).join(''),
    end: () => '',
  };
}
