import { createWriteStream, existsSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { groupBy } from '../collections/group-by.js';
import type { ProjectConfig } from '../config/project-config.js';
import type { Log } from '../errors/log.js';
import { messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import { count } from '../errors/wording.js';
import { loadCodec } from './compression/index.js';
import { parseFileName } from './file-name.js';
import type { FixtureRecord, Format } from './record.js';
import { loadFormat } from './registry.js';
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

export interface PlainOptions {
  /** Write plain rows below their models' labels, in JSON or YAML, in place of Django's records. */
  plain?: boolean;
}

export interface ExportReport {
  records: number;
  /** The output, unless it went to a file or a stream. */
  text?: string;
}

interface OutputContext {
  config: ProjectConfig;
  log: Log;
}

type Chunks = AsyncIterable<string> | Iterable<string | Buffer>;

/** JSON.stringify indents no further than this. */
const MAX_INDENT = 10;

/** The end of one of Node's messages, such as `, open '/a/.b.tmp'`, which would name the temporary file. */
const SYSCALL_AND_PATH = /, \w+ '.*/;

/** Whether the file system refused a write. A failed `read` comes from the source of the text instead. */
function isWriteFailure(error: unknown): boolean {
  return error instanceof Error && 'syscall' in error && error.syscall !== 'read';
}

/** Writes the chunks to `sink`, compressed if the name of `file` asks for that. */
async function pipeToFile(chunks: Chunks, sink: Writable, file: string, log: Log): Promise<void> {
  const { compression } = parseFileName(path.basename(file));
  if (!compression) return pipeline(chunks, sink);
  const codec = await loadCodec(compression);
  const entryName = path.parse(file).name;
  const compressor = await codec.createCompressor({ compression, entryName, warn: log.warn.bind(log) });
  return pipeline(chunks, compressor, sink);
}

async function writeFile(chunks: Chunks, name: string, { config, log }: OutputContext): Promise<void> {
  const file = path.resolve(config.cwd, name);
  const existing = existsSync(file) ? statSync(file) : undefined;
  if (existing?.isDirectory()) {
    throw new SeedError(`${name} is a folder. Name a file to write.`, { code: 'SEED_DUMP', file: name });
  }
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return pipeline(chunks, createWriteStream(file));
  try {
    await replaceFile(file, (sink) => pipeToFile(chunks, sink, file, log));
  } catch (error) {
    if (!isWriteFailure(error)) throw error;
    const reason = messageOf(error).replace(SYSCALL_AND_PATH, '');
    throw new SeedError(`${name} could not be written: ${reason}`, { code: 'SEED_DUMP', file: name, cause: error });
  }
}

/** Writes text to the file or stream in `output`. If there is none, it returns the text. */
export async function writeText(
  chunks: Chunks,
  { output }: TextOutputOptions,
  context: OutputContext,
): Promise<string | undefined> {
  if (typeof output === 'string') {
    await writeFile(chunks, output, context);
    return undefined;
  }
  if (output) {
    await pipeline(chunks, output, { end: false });
    return undefined;
  }
  let text = '';
  for await (const chunk of chunks) text += chunk.toString();
  return text;
}

/** Checks the options, and loads the format that they ask for. */
export async function outputFormat(options: OutputOptions & PlainOptions): Promise<Format> {
  const { format, output, indent = 0, plain } = options;
  if (!Number.isInteger(indent) || indent < 0 || indent > MAX_INDENT) {
    throw new UsageError(`The indent must be from 0 to ${MAX_INDENT}.`);
  }
  const formatOfFile = typeof output === 'string' ? parseFileName(path.basename(output)).format : undefined;
  const loaded = await loadFormat(format ?? formatOfFile ?? 'json');
  if (plain && !loaded.plainWriter) throw new UsageError('--plain writes JSON or YAML.');
  return loaded;
}

/** A map of models has each label once, so each model's records must come together. */
function groupedByModel(records: FixtureRecord[]): FixtureRecord[] {
  return [...groupBy(records, ({ model }) => model).values()].flat();
}

/** Writes batches of records as one fixture, in the format and to the place that the options give. */
export async function writeFixture(
  { config, log }: OutputContext,
  batches: AsyncIterable<FixtureRecord[]> | Iterable<FixtureRecord[]>,
  options: OutputOptions & PlainOptions & { requires?: string[]; isBare?: boolean },
): Promise<ExportReport> {
  const format = await outputFormat(options);
  const writerOptions = { ...options, warn: log.warn.bind(log) };
  const plainWriter = options.plain ? format.plainWriter?.(writerOptions) : undefined;
  const writer = plainWriter ?? format.writer(writerOptions);
  let records = 0;
  async function* chunks(): AsyncGenerator<string> {
    // Nothing is written until the first rows are in hand, so that an early fault leaves no half-opened list.
    let opening = writer.start();
    for await (const batch of batches) {
      yield opening + writer.records(plainWriter ? groupedByModel(batch) : batch);
      opening = '';
      records += batch.length;
      log.progress(`Wrote ${count(records, 'record')}`);
    }
    yield opening + writer.end();
  }
  const text = await writeText(chunks(), options, { config, log });
  return text === undefined ? { records } : { records, text };
}
