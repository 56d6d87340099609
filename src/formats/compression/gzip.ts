import { createReadStream } from 'node:fs';
import { pipeline, type Duplex } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';

const CHUNK_BYTES = 64 * 1024;

export function decompress(file: string): AsyncIterable<Buffer> {
  // The callback has nothing to do, since a failure of either stream is thrown to the reader of the last one.
  return pipeline(createReadStream(file), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined);
}

export function createCompressor(): Duplex {
  return createGzip();
}
