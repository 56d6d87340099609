import { recordFromObject } from '../record-object.js';
import type { FixtureRecord, ReadContext } from '../record.js';
import { JsonScanner, type ScannedObject } from './scanner.js';

function toRecords(objects: ScannedObject[], reading: ReadContext): FixtureRecord[] {
  const records: FixtureRecord[] = [];
  for (const { value, line } of objects) {
    const record = recordFromObject(value, line, reading);
    if (record) records.push(record);
  }
  return records;
}

/** Reads JSON and JSON Lines alike, since the scanner takes both a list of objects and a bare sequence of them. */
export async function* readJson(chunks: AsyncIterable<string>, reading: ReadContext): AsyncGenerator<FixtureRecord[]> {
  const scanner = new JsonScanner(reading.file);
  for await (const chunk of chunks) yield toRecords(scanner.write(chunk), reading);
  yield toRecords(scanner.end(), reading);
}
