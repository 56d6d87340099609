import type { Format } from '../record.js';
import { readXml } from './read.js';
import { xmlWriter } from './write.js';

export const xml: Format = { valuesAreStrings: true, keepsFieldTypes: true, read: readXml, writer: xmlWriter };
