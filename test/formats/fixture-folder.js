import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { FixtureFinder } from '../../src/formats/find.ts';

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
