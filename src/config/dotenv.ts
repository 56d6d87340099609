// dotenv is imported statically here, and this module on demand. The bundled command then requires dotenv, which is
// quicker than starting Node's ESM loader for it.
import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { decodeAll, Decoder } from '../text/decode.js';

/** The variables in a `.env` file, whatever its encoding. */
export function readDotenv(file: string): Map<string, string> {
  const ignoreWarning = (): void => undefined;
  const text = decodeAll(readFileSync(file), new Decoder('.env', ignoreWarning, undefined, 'SEED_SETTINGS'));
  return new Map(Object.entries(parse(text)));
}
