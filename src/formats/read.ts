import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { Decoder, decodeStream } from '../text/decode.js';
import { readBytes } from './read-bytes.js';
import { identityOf, STDIN, type FixtureFile, type FixtureFinder } from './find.js';
import { loadFormat } from './index.js';
import type { FixtureRecord, Reading } from './record.js';

export interface FixtureBatch {
  file: FixtureFile;
  records: FixtureRecord[];
}

/** Reads one file. `onRequires` is told before the first record is given out. */
export async function* readFixture(
  file: FixtureFile,
  log: Log,
  onRequires: (labels: string[]) => void,
  kindOf?: Reading['kindOf'],
): AsyncGenerator<FixtureRecord[]> {
  const { shown, stem } = file;
  const warn = log.warn.bind(log);
  const bytes = file.path === STDIN ? process.stdin : readBytes(file.path, file.compression, shown);
  let seen = 0;
  const requires = (labels: string[]): void => {
    if (seen > 0) throw new SeedError(`${shown}: "requires" must stand on the file's first record.`);
    onRequires(labels);
  };
  const text = decodeStream(bytes, new Decoder(shown, warn));
  for await (const records of (await loadFormat(file.format)).read(text, {
    file: shown,
    stem,
    warn,
    requires,
    kindOf,
  })) {
    seen += records.length;
    if (records.length > 0) yield records;
  }
  if (seen === 0) log.warn(`${shown} holds no records.`);
}

/** Reads files in turn, each after those it requires, and none twice. */
export class FixtureReader {
  /** The files that have been read, in order. */
  readonly files: FixtureFile[] = [];
  private readonly started = new Set<string>();

  constructor(
    private readonly finder: FixtureFinder,
    private readonly log: Log,
    private readonly kindOf?: Reading['kindOf'],
  ) {}

  async *read(files: FixtureFile[]): AsyncGenerator<FixtureBatch> {
    for (const file of files) {
      if (this.started.has(identityOf(file))) continue;
      this.started.add(identityOf(file));
      const labels: string[] = [];
      for await (const records of readFixture(file, this.log, (more) => labels.push(...more), this.kindOf)) {
        if (labels.length > 0) yield* this.readRequired(labels.splice(0), file);
        yield { file, records };
      }
      yield* this.readRequired(labels, file);
      this.files.push(file);
    }
  }

  private async *readRequired(labels: string[], by: FixtureFile): AsyncGenerator<FixtureBatch> {
    for (const label of labels) yield* this.read(await this.finder.required(label, by));
  }
}
