import type { Format } from '../record.js';
import { readJson } from './read.js';
import { jsonLinesWriter, jsonWriter } from './write.js';

export const json: Format = { valuesAreStrings: false, read: readJson, writer: jsonWriter };

export const jsonLines: Format = { valuesAreStrings: false, read: readJson, writer: jsonLinesWriter };
