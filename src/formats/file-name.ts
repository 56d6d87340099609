import { COMPRESSIONS, type Compression } from './compression/codec.js';
import { formatOf } from './registry.js';

/** The parts of a name such as `users.json.gz`. */
export interface FileName {
  /** What is left without the known extensions. It may still hold dots, as `blog.tag` does. */
  stem: string;
  format?: string;
  compression?: Compression;
}

/** What follows a name's last dot, in lower case. It is empty if the name has no dot. */
function extensionOf(name: string): string {
  const dot = name.lastIndexOf('.');
  return dot === -1 ? '' : name.slice(dot + 1).toLowerCase();
}

function withoutExtension(name: string): string {
  return name.slice(0, name.lastIndexOf('.'));
}

/** The format of a fixture that is code. It can only be read, and only from a file of such a name. */
export const MODULE_FORMAT = 'module';
const MODULE_ENDING = /(?<=.)\.fixture\.[cm]?[jt]s$/;

export const isModuleFixtureName = (name: string): boolean => MODULE_ENDING.test(name);

/** Takes the known extensions off a file's name. */
export function parseFileName(name: string): FileName {
  if (isModuleFixtureName(name)) return { stem: name.replace(MODULE_ENDING, ''), format: MODULE_FORMAT };
  const compression = COMPRESSIONS.find((known) => known === extensionOf(name));
  const uncompressedName = compression ? withoutExtension(name) : name;
  const format = formatOf(extensionOf(uncompressedName));
  const stem = format ? withoutExtension(uncompressedName) : uncompressedName;
  return { stem, format, compression };
}
