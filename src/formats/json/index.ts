import type { Format } from '../record.js';
import { readJson } from './read.js';
import { jsonLinesWriter, jsonWriter } from './write.js';

export const json: Format = { textual: false, read: readJson, writer: jsonWriter };

export const jsonLines: Format = { textual: false, read: readJson, writer: jsonLinesWriter };
