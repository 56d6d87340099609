import { TemporaryFile } from './temporary-file.js';

/** A closure made inside `writeBatch` would keep the batch's text alive, so it is made out here. */
function readerOf(file: TemporaryFile, position: number, length: number): () => string {
  return () => file.read(position, length).toString();
}

/** What a `Storage`'s collections share: a count of the memory that they use, and files for what doesn't fit. */
export class SpillSpace {
  /** Roughly the bytes in memory. Each of the three counts may reach the budget. */
  readonly usedBytes = { sealedBatches: 0, openBatches: 0, keyStores: 0 };
  private readonly spools: { seal(): void }[] = [];
  private batchFile: TemporaryFile | undefined;
  private keyFile: TemporaryFile | undefined;

  constructor(readonly budget: number) {}

  addSpool(spool: { seal(): void }): void {
    this.spools.push(spool);
  }

  /** Seals every spool's open batch, which lets it go to disk. */
  sealSpools(): void {
    for (const spool of this.spools) spool.seal();
  }

  /** Puts a batch's text on disk, and gives the function that reads it back. */
  writeBatch(text: string): () => string {
    const bytes = Buffer.from(text);
    this.batchFile ??= new TemporaryFile();
    const position = this.batchFile.append(bytes);
    return readerOf(this.batchFile, position, bytes.length);
  }

  /** The file that key stores share. */
  openKeyFile(): TemporaryFile {
    this.keyFile ??= new TemporaryFile();
    return this.keyFile;
  }

  close(): void {
    this.batchFile?.close();
    this.keyFile?.close();
    this.batchFile = undefined;
    this.keyFile = undefined;
  }
}
