import { createWriteStream, statSync } from 'node:fs';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ProjectConfig } from '../config/project-config.js';
import type { Log } from '../errors/log.js';
import { messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import { count } from '../errors/wording.js';
import { compressor } from './compression/index.js';
import { parseName } from './find.js';
import { loadFormat } from './index.js';
import type { FixtureRecord, Format } from './record.js';
import { replaceFile } from './replace-file.js';

/** Where a command's text goes. */
export interface TextOutputOptions {
  /** A file, which is replaced only on success, or a stream, which is left open. Without it, the text is returned. */
  output?: string | Writable;
}

export interface OutputOptions extends TextOutputOptions {
  /** `json`, `jsonl`, `yaml`, `xml`, `csv` or `tsv`. The default comes from the output's name, else it is `json`. */
  format?: string;
  indent?: number;
}

export interface ExportReport {
  records: number;
  /** The output, unless it went to a file or a stream. */
  text?: string;
}

interface Setting {
  config: ProjectConfig;
  log: Log;
}

type Chunks = AsyncIterable<string> | Iterable<string | Buffer>;

async function writeFile(chunks: Chunks, name: string, { config, log }: Setting): Promise<void> {
  const given = path.resolve(config.cwd, name);
  const existing = statSync(given, { throwIfNoEntry: false });
  if (existing?.isDirectory()) throw new SeedError(`${name} is a folder. Name a file to write.`);
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return pipeline(chunks, createWriteStream(given));
  const { compression } = parseName(path.basename(given));
  try {
    await replaceFile(given, async (sink) => {
      const coder = compression && (await compressor(compression, path.parse(given).name, log));
      await (coder ? pipeline(chunks, coder, sink) : pipeline(chunks, sink));
    });
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error && error.syscall !== 'read')) throw error;
    throw new SeedError(`${name} could not be written: ${messageOf(error).replace(/, \w+ '.*/, '')}`, { cause: error });
  }
}

/** Gives the text back if `output` names no place for it. */
export async function writeText(
  chunks: Chunks,
  { output }: TextOutputOptions,
  setting: Setting,
): Promise<string | undefined> {
  if (typeof output === 'string') await writeFile(chunks, output, setting);
  else if (output) await pipeline(chunks, output, { end: false });
  else {
    let text = '';
    for await (const chunk of chunks) text += chunk.toString();
    return text;
  }
  return undefined;
}

export function outputFormat({ format, output, indent = 0 }: OutputOptions): Promise<Format> {
  if (!Number.isInteger(indent) || indent < 0 || indent > 10) throw new UsageError('The indent must be from 0 to 10.');
  return loadFormat(
    format ?? (typeof output === 'string' ? parseName(path.basename(output)).format : undefined) ?? 'json',
  );
}

export async function writeFixture(
  { config, log }: Setting,
  batches: AsyncIterable<FixtureRecord[]> | Iterable<FixtureRecord[]>,
  options: OutputOptions & { requires?: string[] },
): Promise<ExportReport> {
  const writer = (await outputFormat(options)).writer({ ...options, warn: log.warn.bind(log) });
  let records = 0;
  async function* chunks(): AsyncGenerator<string> {
    // Nothing is written until the first rows are in hand, so that an early fault leaves no half-opened list.
    let opening = writer.start();
    for await (const batch of batches) {
      yield opening + writer.records(batch);
      opening = '';
      log.progress(`Wrote ${count((records += batch.length), 'record')}`);
    }
    yield opening + writer.end();
  }
  const text = await writeText(chunks(), options, { config, log });
  return text === undefined ? { records } : { records, text };
}
