import { stringifyJson } from '../../values/json.js';
import { NotPlainJson, type RawObject } from '../../values/types.js';
import { recordToObject, recordToRow } from '../record-object.js';
import type { FixtureRecord, FormatWriter, WriterOptions } from '../record.js';

/** The end of one record and the start of the next, as JSON.stringify writes a list of them. */
const RECORD_BOUNDARY = '},{"model":';

/** Uses the quicker JSON.stringify, unless the record holds a number whose own digits must be kept. */
function stringifyObject(object: RawObject, indent: number): string {
  try {
    return JSON.stringify(object, null, indent);
  } catch (error) {
    if (error !== NotPlainJson) throw error;
    return stringifyJson(object, ' '.repeat(indent));
  }
}

function stringifyRecord(record: FixtureRecord, indent: number, requires?: string[]): string {
  return stringifyObject(recordToObject(record, requires), indent);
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

/** Writes plain rows, of which each model's must come together. With no indent, each has a line to itself. */
export function plainJsonWriter({ indent = 0, isBare }: WriterOptions & { isBare?: boolean }): FormatWriter {
  const level = ' '.repeat(indent);
  const margin = isBare ? level : level + level;
  let model: string | undefined;
  const textBefore = (record: FixtureRecord): string => {
    if (record.model === model) return ',';
    const closing = model === undefined ? '' : `\n${level}],`;
    model = record.model;
    return isBare ? '' : `${closing}\n${level}${JSON.stringify(model)}: [`;
  };
  const textOf = (record: FixtureRecord): string => {
    const row = stringifyObject(recordToRow(record), indent).replaceAll('\n', `\n${margin}`);
    return `${textBefore(record)}\n${margin}${row}`;
  };
  return {
    start: () => (isBare ? '[' : '{'),
    records: (records) => records.map(textOf).join(''),
    end() {
      if (model === undefined) return isBare ? ']\n' : '}\n';
      return isBare ? '\n]\n' : `\n${level}]\n}\n`;
    },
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
