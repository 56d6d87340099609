import { closeSync, createReadStream, openSync, readSync, statSync } from 'node:fs';
import { messageOf, SeedError } from '../errors/seed-error.js';
import type { Compression } from './compression/codec.js';
import { loadCodec } from './compression/index.js';

const CHUNK_BYTES = 64 * 1024;

/** Reads synchronously, since a stream would leave this process waiting for a worker thread between chunks. */
async function* readRegularFile(file: string): AsyncGenerator<Buffer> {
  const descriptor = openSync(file, 'r');
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
      // A turn of the event loop lets the database server's answers in.
      await new Promise((resolve) => setImmediate(resolve));
    }
  } finally {
    closeSync(descriptor);
  }
}

/** A file's bytes, decompressed. `shown` is the file's name for messages. */
export async function* readBytes(
  file: string,
  compression: Compression | undefined,
  shown: string,
): AsyncGenerator<Buffer> {
  try {
    if (compression) {
      const codec = await loadCodec(compression);
      yield* codec.decompress(file);
    } else if (statSync(file).isFile()) {
      yield* readRegularFile(file);
    } else {
      yield* createReadStream(file);
    }
  } catch (error) {
    const asFormat = compression ? ` as ${compression}` : '';
    const message = `${shown} could not be read${asFormat}: ${messageOf(error)}`;
    throw new SeedError(message, { code: 'SEED_FIXTURE', file: shown, cause: error });
  }
}
