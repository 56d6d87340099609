import type { Format } from '../record.js';
import { readYaml } from './read.js';
import { plainYamlWriter, yamlWriter } from './write.js';

export const yaml: Format = {
  valuesAreStrings: false,
  keepsSpelling: true,
  read: readYaml,
  writer: yamlWriter,
  plainWriter: plainYamlWriter,
};
