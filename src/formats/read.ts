// Reads fixture files into records: bytes, then text, then the format's parser.
import type { Log } from '../errors/log.js';
import { Decoder, decodeStream } from '../text/decode.js';
import { fixtureError } from './errors.js';
import { identityOf, STDIN, type FixtureFile, type FixtureFinder } from './find.js';
import { readBytes } from './read-bytes.js';
import type { FixtureRecord, ReadContext } from './record.js';
import { loadFormat } from './registry.js';

export interface FixtureBatch {
  file: FixtureFile;
  records: FixtureRecord[];
}

/** Reads one file in batches. If the file requires other fixtures, `onRequires` is called before the first batch. */
export async function* readFixture(
  file: FixtureFile,
  log: Log,
  onRequires: (labels: string[]) => void,
  kindOf?: ReadContext['kindOf'],
): AsyncGenerator<FixtureRecord[]> {
  const { shown, stem } = file;
  const warn = log.warn.bind(log);
  let hasRecords = false;
  const requires = (labels: string[]): void => {
    if (hasRecords) throw fixtureError({ file: shown }, `"requires" must stand on the file's first record`);
    onRequires(labels);
  };

  const format = await loadFormat(file.format);
  const bytes = file.path === STDIN ? process.stdin : readBytes(file.path, file.compression, shown);
  const text = decodeStream(bytes, new Decoder(shown, warn, undefined, 'SEED_FIXTURE'));
  for await (const records of format.read(text, { file: shown, stem, warn, requires, kindOf })) {
    if (records.length === 0) continue;
    hasRecords = true;
    yield records;
  }
  if (!hasRecords) log.warn(`${shown} holds no records.`);
}

/** Reads files in turn, each after those that it requires, and none twice. */
export class FixtureReader {
  /** The files that have been read to their end, in order. */
  readonly files: FixtureFile[] = [];
  /** The identities of the files that have been opened. Two fixtures may require each other. */
  private readonly opened = new Set<string>();

  constructor(
    private readonly finder: FixtureFinder,
    private readonly log: Log,
    private readonly kindOf?: ReadContext['kindOf'],
  ) {}

  async *read(files: FixtureFile[]): AsyncGenerator<FixtureBatch> {
    for (const file of files) {
      const identity = identityOf(file);
      if (this.opened.has(identity)) continue;
      this.opened.add(identity);

      let unreadLabels: string[] = [];
      const onRequires = (labels: string[]): void => {
        unreadLabels.push(...labels);
      };
      for await (const records of readFixture(file, this.log, onRequires, this.kindOf)) {
        if (unreadLabels.length > 0) {
          yield* this.readRequired(unreadLabels, file);
          unreadLabels = [];
        }
        yield { file, records };
      }
      // A file with no records may still require others.
      yield* this.readRequired(unreadLabels, file);
      this.files.push(file);
    }
  }

  private async *readRequired(labels: string[], requiredBy: FixtureFile): AsyncGenerator<FixtureBatch> {
    for (const label of labels) {
      const files = await this.finder.required(label, requiredBy);
      yield* this.read(files);
    }
  }
}
