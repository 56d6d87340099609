import fs from 'node:fs';
import { loadProjectConfig } from '../../src/config/project-config.ts';
import { installFingerprint } from '../../src/testing/fingerprint.ts';
import { onSqlite } from '../support/project.js';

/** Those of the files whose arrival calls for a new template. */
async function noticed(p, files) {
  const config = await loadProjectConfig({ cwd: p.dir });
  const changing = [];
  for (const file of files) {
    const before = await installFingerprint(config);
    p.write({ [file]: 'text' });
    if ((await installFingerprint(config)) !== before) changing.push(file);
  }
  return changing;
}

onSqlite("notices any file in an app's folders, but for what running it leaves there", async (t, p) => {
  p.configure({ apps: ['blog', { name: 'shop', root: 'shop' }] }).write({ 'shop/readme.md': '' });
  fs.symlinkSync(p.path('shop'), p.path('shop/loop'));
  const inputs = ['seeds/blog/mail/welcome.html', 'shop/data/prices.txt', 'migrations/blog/source.db'];
  const others = ['shop/node_modules/a/a.js', 'shop/out.log', 'shop/dev.sqlite3', 'shop/dev.sqlite3-wal', 'notes.txt'];
  t.deepEqual(await noticed(p, [...inputs, ...others]), inputs);
});

onSqlite("doesn't take a project's root for the folder of its only app", async (t, p) => {
  t.deepEqual(await noticed(p, ['seeds/words.txt', 'src/server.js', 'notes.txt']), ['seeds/words.txt']);
});
