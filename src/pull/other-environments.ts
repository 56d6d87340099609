// The records that only other environments have. A pull must not take away or rename a row behind their backs.
import { isDeepStrictEqual } from 'node:util';
import { Log } from '../errors/log.js';
import { FixtureFinder } from '../formats/find.js';
import { identityOf } from '../formats/fixture-file.js';
import { Deserializer, type ReadRecord } from '../load/deserialize/deserializer.js';
import { Diagnostics } from '../load/diagnostics.js';
import { OMITTED } from '../load/entry.js';
import { naturalKeyColumns } from '../load/keys.js';
import { Progress } from '../load/progress.js';
import { readFixtures } from '../load/read-fixtures.js';
import type { Workspace } from '../models/context.js';
import { columnIndexesOf } from '../models/row-keys.js';
import type { ComparedRecord } from './records.js';

const ignore = (): void => undefined;

/** They are only read, since this database need not have the rows that they refer to. `check` reports their faults. */
export async function readOtherEnvironments(
  workspace: Workspace,
  own: ComparedRecord[],
  drafts: Map<string, Buffer>,
): Promise<ComparedRecord[]> {
  const { config } = workspace;
  const ownFiles = new Set(own.flatMap(({ origins }) => origins.map(({ file }) => file)));
  const known = new Set([...ownFiles].map(identityOf));
  const records: ComparedRecord[] = [];
  const onRecord = (origin: ReadRecord): number => {
    const { file, model, entry } = origin;
    if (!known.has(identityOf(file))) records.push({ model, origins: [origin], given: entry, entry, lists: [] });
    return 0;
  };
  for (const env of Object.keys(config.settings.environments ?? {}).filter((name) => name !== config.env)) {
    const quiet = { ...workspace, config: { ...config, env }, log: new Log() };
    const files = new FixtureFinder(quiet.config).initialData().filter((file) => file.environment !== undefined);
    const options = { timeZone: config.timeZone, openSink: () => ignore, onMissingVariable: ignore, onRecord, drafts };
    const deserializer = new Deserializer(quiet, new Diagnostics(quiet.log, ignore), options);
    const tools = { deserializer, progress: new Progress(quiet), streamer: undefined, drafts, keepsAddresses: true };
    await readFixtures(quiet, files, tools);
    for (const file of new Set(records.flatMap(({ origins }) => origins.map((origin) => origin.file)))) {
      known.add(identityOf(file));
    }
  }
  return records;
}

/** Whether two records give the same primary key or the same natural key, and so stand for one row. */
export function isSameRow({ model, given }: ComparedRecord, other: ComparedRecord): boolean {
  if (other.model !== model) return false;
  return [model.table.primaryKey, naturalKeyColumns(model)].some((columns) => {
    const columnIndexes = columnIndexesOf(model, columns);
    const isAlike = (i: number): boolean =>
      given.cells[i] !== OMITTED && isDeepStrictEqual(given.cells[i], other.given.cells[i]);
    return columnIndexes.length > 0 && columnIndexes.every(isAlike);
  });
}
