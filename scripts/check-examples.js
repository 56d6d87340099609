// Takes each example through its life with the real tool: install, read, edit, upgrade, check, test and reset.
import fs from 'node:fs';
import { checkDrizzle } from './examples/drizzle.js';
import { Example } from './examples/example.js';
import { checkKysely } from './examples/kysely.js';
import { checkPrisma } from './examples/prisma.js';
import { offerBinary, pack, scratch } from './package/scratch.js';

const EXAMPLES = {
  prisma: { backend: 'sqlite3', check: checkPrisma },
  drizzle: { backend: 'postgresql', check: checkDrizzle },
  kysely: { backend: 'mysql', check: checkKysely },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(EXAMPLES);
try {
  offerBinary();
  const { tarball } = pack();
  for (const name of names) {
    const { backend, check } = EXAMPLES[name];
    const example = await Example.create(name, backend, tarball);
    await check(example).finally(() => example.close());
    console.log(`The ${name} example works.`);
  }
} catch (error) {
  console.error(error.stdout ?? '', error.stack);
  process.exitCode = 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
