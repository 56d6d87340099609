import { DiskMap } from './disk-map.js';
import { TemporaryFile } from './temporary-file.js';

/** Most commands put nothing on disk, and need not wait for this module to load. */
const v8 = () => process.getBuiltinModule('node:v8');

/** A closure made inside `writeBatch` would keep the batch's items alive, so it is made out here. */
function readerOf<Item>(file: TemporaryFile, position: number, length: number): () => Item[] {
  return () => v8().deserialize(file.read(position, length)) as Item[];
}

/** What a `Storage`'s collections share: a count of the memory that they use, and files for what doesn't fit. */
export class SpillSpace {
  /** Roughly the bytes in memory. Each of the three counts may reach the budget. */
  readonly usedBytes = { sealedBatches: 0, openBatches: 0, keyStores: 0 };
  /** The spools that have an open batch. Any other is not held, so that it can be freed. */
  readonly openSpools = new Set<{ seal(): void }>();
  private readonly diskMaps: DiskMap[] = [];
  private batchFile: TemporaryFile | undefined;
  private keyFile: TemporaryFile | undefined;

  constructor(readonly budget: number) {}

  /** Seals every spool's open batch, which lets it go to disk. */
  sealSpools(): void {
    for (const spool of this.openSpools) spool.seal();
  }

  /** Puts a batch on disk, and gives the function that reads it back. */
  writeBatch<Item>(items: Item[]): () => Item[] {
    // JSON.parse would enter each short string in V8's table of names, which slows down and swells as the rows add up.
    const bytes = v8().serialize(items);
    this.batchFile ??= new TemporaryFile();
    const position = this.batchFile.append(bytes);
    return readerOf(this.batchFile, position, bytes.length);
  }

  /** A map in the file that key stores share. */
  openDiskMap(): DiskMap {
    this.keyFile ??= new TemporaryFile();
    const map = new DiskMap(this.keyFile);
    this.diskMaps.push(map);
    return map;
  }

  close(): void {
    for (const map of this.diskMaps) map.close();
    this.batchFile?.close();
    this.keyFile?.close();
    this.batchFile = undefined;
    this.keyFile = undefined;
  }
}
