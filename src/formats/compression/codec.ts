import type { Duplex } from 'node:stream';

/** The kinds of compression, named by their file extensions. */
export const COMPRESSIONS = ['gz', 'zip', 'bz2', 'xz', 'lzma'] as const;

export type Compression = (typeof COMPRESSIONS)[number];

export interface CompressorOptions {
  compression: Compression;
  /** What the file is called inside an archive. */
  entryName: string;
  warn: (message: string) => void;
}

/** What the module for a kind of compression exports. */
export interface Codec {
  decompress(file: string): AsyncIterable<Buffer>;
  createCompressor(options: CompressorOptions): Duplex | Promise<Duplex>;
}
