// The new contents of the files, which stay in memory until the whole pull has succeeded.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import { displayPath, isFile } from '../config/files.js';
import { HIDDEN, looksSecret } from '../errors/secrets.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { editFixture } from '../formats/edit/index.js';
import type { FixtureFile } from '../formats/fixture-file.js';
import { replaceFiles } from '../formats/replace-file.js';
import { schemaQuestions } from '../load/read-fixtures.js';
import type { Workspace } from '../models/context.js';
import { decodeAll, Decoder, wideEncoding } from '../text/decode.js';
import type { PullReport } from './report.js';
import type { Round } from './round.js';

/** A shorter value, such as the "!" of a disabled password, gives nothing away and would be found everywhere. */
const SHORTEST_SECRET = 4;

export class Drafts {
  /** By real path. */
  readonly contents = new Map<string, Buffer>();
  /** The fixtures that don't exist yet. */
  readonly newFiles: FixtureFile[] = [];
  private readonly originals = new Map<string, Buffer>();
  private readonly fixtures = new Set<string>();
  /** What the fixtures themselves have in fields that are named like secrets. A diff would show those lines. */
  private readonly secrets = new Set<string>();

  constructor(private readonly workspace: Workspace) {}

  async apply(round: Round): Promise<void> {
    const { workspace } = this;
    for (const [path, { file, ...changes }] of round.changes) {
      if (!isFile(path) && !this.contents.has(path)) this.newFiles.push(file);
      this.fixtures.add(path);
      const edited = await editFixture(workspace, file, this.read(path), changes, schemaQuestions(workspace.models));
      this.contents.set(path, edited);
    }
    for (const [path, content] of round.included) {
      this.read(path);
      this.contents.set(path, content);
    }
    for (const { record } of round.index.records.flatMap(({ origins }) => origins)) {
      for (const [name, raw] of Object.entries(record.fields)) {
        if (typeof raw === 'string' && raw.length >= SHORTEST_SECRET && looksSecret(name)) this.secrets.add(raw);
      }
    }
  }

  diffs(): PullReport['files'] {
    return [...this.contents].map(([path, content]) => {
      const file = displayPath(this.workspace.config.root, path);
      const before = this.textOf(path, this.originals.get(path) as Buffer);
      const after = this.textOf(path, content);
      if (before === undefined || after === undefined) return { file, diff: `Binary file ${file} differs\n` };
      const options = { headerOptions: FILE_HEADERS_ONLY };
      const diff = createTwoFilesPatch(`a/${file}`, `b/${file}`, before, after, undefined, undefined, options);
      return { file, diff: [...this.secrets].reduce((text, secret) => text.replaceAll(secret, HIDDEN), diff) };
    });
  }

  async save(): Promise<void> {
    for (const [path, original] of this.originals) {
      if (contentOf(path).equals(original)) continue;
      const file = displayPath(this.workspace.config.root, path);
      throw new SeedError(`${file} has changed during the pull. Run it again.`, { code: 'SEED_FIXTURE', file });
    }
    try {
      await replaceFiles([...this.contents]);
    } catch (error) {
      throw new SeedError(`The fixtures could not be written: ${messageOf(error)}`, {
        code: 'SEED_FIXTURE',
        cause: error,
      });
    }
  }

  private read(path: string): Buffer {
    if (!this.originals.has(path)) this.originals.set(path, contentOf(path));
    return this.contents.get(path) ?? (this.originals.get(path) as Buffer);
  }

  private textOf(path: string, bytes: Buffer): string | undefined {
    const isText =
      this.fixtures.has(path) || (isUtf8(bytes) && !bytes.includes(0)) || wideEncoding(bytes) !== undefined;
    try {
      return isText ? decodeAll(bytes, new Decoder(path, () => undefined)) : undefined;
    } catch {
      // The file only starts as text would.
      return undefined;
    }
  }
}

function contentOf(path: string): Buffer {
  return isFile(path) ? readFileSync(path) : Buffer.alloc(0);
}
