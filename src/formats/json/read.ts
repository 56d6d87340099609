import { prepend } from '../../collections/prepend.js';
import { EntryReader } from '../entries.js';
import { MAX_RECORD_CHARACTERS } from '../errors.js';
import type { FixtureRecord, ReadContext } from '../record.js';
import { JsonMapScanner, opensMap, type ScannedMember } from './map-scanner.js';
import { JsonScanner, type ScannedObject } from './scanner.js';

/** Turns what the scanners find into records. */
class RecordCollector {
  private readonly entries: EntryReader;
  /** How many items each list has had so far. The list that has no label is the file's own. */
  private readonly itemCounts = new Map<string | undefined, number>();

  constructor(private readonly reading: ReadContext) {
    this.entries = new EntryReader(reading);
  }

  fromObjects(objects: ScannedObject[], label?: string): FixtureRecord[] {
    const { entries, itemCounts, reading } = this;
    const records: FixtureRecord[] = [];
    let index = itemCounts.get(label) ?? 0;
    for (const { value, line } of objects) {
      const record = label === undefined ? entries.read(value, line) : entries.readRow(label, value, line);
      if (record && reading.keepsAddresses) {
        record.address = { document: 0, label, index, isPlain: label !== undefined || entries.isBareList };
      }
      if (record) records.push(record);
      index++;
    }
    itemCounts.set(label, index);
    return records;
  }

  fromMembers(members: ScannedMember[]): FixtureRecord[] {
    // The map itself is the first object of the file.
    this.itemCounts.set(undefined, 1);
    return members.flatMap((member) => {
      if ('rows' in member) return this.fromObjects(member.rows, member.key);
      this.entries.readOtherMember(member.key, member.value, member.line);
      return [];
    });
  }
}

/** Takes chunks until they show whether the file is a map of models, and leaves the iterator open for the rest. */
async function readHead(chunks: AsyncIterator<string>): Promise<{ head: string; isMap: boolean }> {
  let head = '';
  let retryAtLength = 0;
  while (head.length <= MAX_RECORD_CHARACTERS) {
    const next = await chunks.next();
    if (next.done) return { head, isMap: opensMap(`${head}\n `) === true };
    head += next.value;
    if (head.length < retryAtLength) continue;
    const isMap = opensMap(head);
    if (isMap !== undefined) return { head, isMap };
    retryAtLength = head.length * 2;
  }
  return { head, isMap: false };
}

/** Reads a list of entries, or a bare sequence of them, as JSON Lines has. */
export async function* readJsonLines(
  chunks: AsyncIterable<string>,
  reading: ReadContext,
): AsyncGenerator<FixtureRecord[]> {
  const collector = new RecordCollector(reading);
  const scanner = new JsonScanner(reading.file);
  for await (const chunk of chunks) yield collector.fromObjects(scanner.write(chunk));
  yield collector.fromObjects(scanner.end());
}

/** Reads a map of models. One that only requires other fixtures may have a sequence of records after it. */
async function* readMap(chunks: AsyncIterable<string>, reading: ReadContext): AsyncGenerator<FixtureRecord[]> {
  const collector = new RecordCollector(reading);
  const map = new JsonMapScanner(reading.file);
  let sequence: JsonScanner | undefined;
  function* readAfterMap(chunk: string): Generator<FixtureRecord[]> {
    const { text, line } = map.rest as NonNullable<JsonMapScanner['rest']>;
    const unread = sequence ? chunk : text + chunk;
    sequence ??= new JsonScanner(reading.file, { line });
    yield collector.fromObjects(sequence.write(unread));
  }
  for await (const chunk of chunks) {
    if (map.rest) yield* readAfterMap(chunk);
    else yield collector.fromMembers(map.write(chunk));
  }
  if (!map.rest) yield collector.fromMembers(map.end());
  yield* readAfterMap('');
  yield collector.fromObjects((sequence as JsonScanner).end());
}

export async function* readJson(text: AsyncIterable<string>, reading: ReadContext): AsyncGenerator<FixtureRecord[]> {
  const chunks = text[Symbol.asyncIterator]();
  try {
    const { head, isMap } = await readHead(chunks);
    const read = isMap ? readMap : readJsonLines;
    yield* read(prepend(head, chunks), reading);
  } finally {
    await chunks.return?.();
  }
}
