import type { FixtureFile } from '../formats/find.js';
import { FixtureReader } from '../formats/read.js';
import type { ReadContext } from '../formats/record.js';
import type { Workspace } from '../models/context.js';
import { isList } from '../models/model.js';
import type { Deserializer } from './deserialize/deserializer.js';
import type { Progress } from './progress.js';
import type { Streamer } from './streaming.js';

export interface ReadTools {
  deserializer: Deserializer;
  progress: Progress;
  /** Without one, every entry waits in its table's buffer. */
  streamer: Streamer | undefined;
}

/** Feeds every record to the deserializer. It gives the names of the files read, with those that they require. */
export async function readFixtures(
  { config, log, models }: Workspace,
  files: FixtureFile[],
  { deserializer, progress, streamer }: ReadTools,
): Promise<string[]> {
  const kindOf: ReadContext['kindOf'] = (label, name) => {
    const field = models.only(label)?.field(name);
    if (!field) return undefined;
    return isList(field) ? 'list' : field.type.kind;
  };
  const hasModel = (label: string): boolean => models.only(label) !== undefined;
  const reader = new FixtureReader({ config, log }, { kindOf, hasModel });
  try {
    for await (const { file, records } of reader.read(files)) {
      const taken = deserializer.add(records, file.shown);
      await streamer?.writeIfFull();
      progress.addRead(taken);
    }
  } finally {
    // After a fault the caller rolls back, which must not meet a write that is under way.
    await streamer?.whenIdle();
  }
  await streamer?.finish();
  return reader.files.map(({ shown }) => shown);
}
