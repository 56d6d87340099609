import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { sentence } from '../errors/wording.js';
import { sourceName } from '../formats/errors.js';
import { isModuleFixtureName } from '../formats/file-name.js';
import type { Model } from '../models/model.js';
import { rowName } from '../models/row-name.js';
import type { Entry } from './entry.js';
import { keyFields } from './report.js';

/** Where a record starts. */
export type Source = Pick<Entry, 'file' | 'line'>;

/** Reports faults and warnings, each with the file, the line and the row that it is about. */
export class Diagnostics {
  hasFaults = false;
  private readonly files: string[] = [];

  constructor(
    private readonly log: Log,
    private readonly onFault?: (message: string) => void,
  ) {}

  /** Whether the load goes on after a fault, to find the others. */
  get collectsFaults(): boolean {
    return this.onFault !== undefined;
  }

  /** The number by which entries name the file that is being read. */
  numberFile(name: string): number {
    if (this.files.at(-1) !== name) this.files.push(name);
    return this.files.length - 1;
  }

  sourceOf({ file, line }: Source): string {
    return sourceName(this.files[file] as string, line);
  }

  /** Marks the entry as faulty, and throws unless faults are being collected. */
  fault(model: Model, entry: Entry, problem: string, cause?: unknown): void {
    entry.faulty = true;
    this.faultAt(entry, `${nameOf(model, entry)}: ${problem}`, cause);
  }

  /** Throws, unless faults are being collected. */
  faultAt(source: Source, problem: string, cause?: unknown): void {
    const message = `${this.sourceOf(source)}: ${sentence(problem)}`;
    if (!this.onFault) {
      const file = this.files[source.file] as string;
      const line = isModuleFixtureName(file) ? undefined : source.line;
      throw new SeedError(message, { code: 'SEED_FIXTURE', file, line, cause });
    }
    this.hasFaults = true;
    this.onFault(message);
  }

  /** Of several warnings on one topic, only the first is given. */
  warn(model: Model, entry: Entry, text: string, topic: string): void {
    this.warnAt(entry, `${nameOf(model, entry)}: ${text}`, topic);
  }

  /** The same, but each file has its own first. */
  warnInEachFile(model: Model, entry: Entry, text: string, topic: string): void {
    this.warn(model, entry, text, `${topic} ${this.files[entry.file]}`);
  }

  inform(model: Model, entry: Entry, text: string): void {
    this.log.info(`${this.sourceOf(entry)}: ${nameOf(model, entry)}: ${text}`);
  }

  warnAt(source: Source, text: string, topic?: string): void {
    this.log.warn(`${this.sourceOf(source)}: ${text}`, topic);
  }
}

function nameOf(model: Model, { cells }: Entry): string {
  return rowName(model.label, keyFields(model, cells));
}
