import type { Format } from '../record.js';
import { readJson, readJsonLines } from './read.js';
import { jsonLinesWriter, jsonWriter, plainJsonWriter } from './write.js';

export const json: Format = {
  valuesAreStrings: false,
  read: readJson,
  writer: jsonWriter,
  plainWriter: plainJsonWriter,
};
export const jsonLines: Format = { valuesAreStrings: false, read: readJsonLines, writer: jsonLinesWriter };
