// Chooses the file that gets a model's new rows.
import path from 'node:path';
import { displayPath } from '../config/files.js';
import { isEditable } from '../formats/edit/index.js';
import { FixtureFinder } from '../formats/find.js';
import { INITIAL_DATA, type FixtureFile } from '../formats/fixture-file.js';
import type { FixtureRecord } from '../formats/record.js';
import type { Model } from '../models/model.js';
import type { Round } from './round.js';

export interface Destination {
  file: FixtureFile;
  /** The record that the new ones follow. */
  after?: FixtureRecord;
}

/** What some file system refuses in a name, or would take for a folder. */
const UNSAFE_IN_NAME = /[^\p{L}\d_.-]/gu;

/** A file of the model's own in the folder `initial_data`, which loads beside any file of that name. */
function newFile({ workspace: { config } }: Round, model: Model): FixtureFile {
  const app = model.app ?? config.apps[0];
  const common = new FixtureFinder(config).initialData().filter(({ environment }) => environment === undefined);
  const holdsInitialData = (folder: string): boolean => common.some((file) => file.path.startsWith(folder + path.sep));
  const folders = app?.fixtureDirs ?? config.fixtureDirs;
  const folder = folders.find(holdsInitialData) ?? folders[0] ?? config.root;
  const stem = model.label.replace(UNSAFE_IN_NAME, '_');
  const file = path.join(folder, INITIAL_DATA, `${stem}.yaml`);
  return { path: file, shown: displayPath(config.root, file), stem, format: 'yaml', app };
}

/** New rows follow the model's last record. If the environment has rows of its own, they stay with those. */
export function destinationOf(round: Round, model: Model): Destination {
  const firsts = round.index.of(model).records.flatMap(({ origins }) => origins.slice(0, 1));
  const editable = firsts.filter(({ file }) => isEditable(file));
  const last = editable.findLast(({ file }) => file.environment !== undefined) ?? editable.at(-1);
  if (last) return { file: last.file, after: last.record };
  const files = new FixtureFinder(round.workspace.config).initialData();
  const isAppsOwn = (file: FixtureFile): boolean =>
    file.app === model.app && file.stem === INITIAL_DATA && isEditable(file) && !/^[ct]sv$/.test(file.format);
  return { file: files.find(isAppsOwn) ?? newFile(round, model) };
}
