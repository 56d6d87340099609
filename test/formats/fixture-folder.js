import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Log } from '../../src/errors/log.ts';
import { FixtureFinder } from '../../src/formats/find.ts';
import { FixtureReader } from '../../src/formats/read.ts';

/** A temporary folder with these files in it, and as much of a project's configuration as finding them needs. */
export function fixtureFolder(t, files) {
  const root = mkdtempSync(path.join(tmpdir(), 'seed-formats-'));
  t.teardown(() => rmSync(root, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, content);
  }
  const config = { root, cwd: root, alias: 'default', apps: [], fixtureDirs: [root], settings: {} };
  return { config, finder: new FixtureFinder(config) };
}

/** Writes one fixture, and reads its records with no database. */
export async function readRecords(t, name, content) {
  const { config, finder } = fixtureFolder(t, { [name]: content });
  const files = await finder.find(name);
  const records = [];
  for await (const batch of new FixtureReader({ config, log: new Log() }).read(files)) records.push(...batch.records);
  return records;
}
