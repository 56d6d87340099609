import type { FixtureFile } from '../formats/fixture-file.js';
import { FixtureReader, type ReadOptions } from '../formats/read.js';
import type { SchemaQuestions } from '../formats/record.js';
import type { Workspace } from '../models/context.js';
import { isList } from '../models/model.js';
import type { Models } from '../models/models.js';
import type { Deserializer } from './deserialize/deserializer.js';
import type { Progress } from './progress.js';
import type { Streamer } from './streaming.js';

export interface ReadTools extends Pick<ReadOptions, 'drafts' | 'keepsAddresses'> {
  deserializer: Deserializer;
  progress: Progress;
  /** Without one, every entry waits in its table's buffer. */
  streamer: Streamer | undefined;
}

export function schemaQuestions(models: Models): SchemaQuestions {
  return {
    hasModel: (label) => models.only(label) !== undefined,
    kindOf(label, name) {
      const field = models.only(label)?.field(name);
      if (!field) return undefined;
      return isList(field) ? 'list' : field.type.kind;
    },
  };
}

/** Feeds every record to the deserializer. It gives the names of the files read, with those that they require. */
export async function readFixtures(
  { config, log, models }: Workspace,
  files: FixtureFile[],
  { deserializer, progress, streamer, drafts, keepsAddresses }: ReadTools,
): Promise<string[]> {
  const reader = new FixtureReader({ config, log }, { ...schemaQuestions(models), drafts, keepsAddresses });
  try {
    for await (const { file, records } of reader.read(files)) {
      const taken = deserializer.add(records, file);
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
