import fs from 'node:fs';
import { onSqlite } from '../support/project.js';
import { assertCompiles } from '../support/assert-compiles.js';

onSqlite("a user's code compiles against the built declarations, and wrong code doesn't", async (t, p) => {
  // The file imports the source, so that ESLint and editors can read it without a build.
  const source = fs.readFileSync(new URL('consumer.ts', import.meta.url), 'utf8');
  const consumer = source.replace(/'\.\.\/\.\.\/src(\/testing)?\/index\.js'/g, "'postmigrate$1'");
  t.notRegex(consumer, /\/src\//);
  await assertCompiles(t, p.write({ 'consumer.ts': consumer }), 'consumer.ts');
});
