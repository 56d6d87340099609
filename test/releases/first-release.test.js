// What users wrote against 0.1.0 must go on working. The files in `0.1.0` passed with that release, and never change:
// if one of these tests fails, mend the product. What that release stored is tested in `ledger/ledger.test.js`.
import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { assertCompiles } from '../support/assert-compiles.js';
import { onEach, onSqlite } from '../support/project.js';
import { dropTemplatesOf } from '../support/throwaway-databases.js';

const RELEASE = path.join(import.meta.dirname, '0.1.0');

function copyProject(p) {
  fs.cpSync(RELEASE, p.dir, { recursive: true });
  // The release's knexfile reads its connection from this variable.
  return p.write({ 'knexfile.js': null, '.env': `KNEX_CONFIG='${JSON.stringify(p.database.config)}'` });
}

onSqlite("the first release's program and knexfile compile", async (t, p) => {
  await assertCompiles(t, copyProject(p), 'program.ts', 'knexfile.ts');
});

onEach("the first release's program gets the same results", async (t, p) => {
  copyProject(p);
  t.teardown(() => dropTemplatesOf(p));
  const { outputText } = ts.transpileModule(p.read('program.ts'), {
    compilerOptions: { module: 'es2022', target: 'es2022' },
  });
  t.like(await p.write({ 'program.js': outputText }).node(['program.js']), { stdout: '', stderr: '' });
});

/** Each paragraph of the list is a usage line, and then that command's flags as its help spelt them. */
function releasedCommands() {
  const paragraphs = fs.readFileSync(path.join(RELEASE, 'commands.txt'), 'utf8').trim().split('\n\n');
  return paragraphs.map((paragraph) => {
    const [usage, ...flags] = paragraph.split('\n  ');
    const [, name = ''] = /^seed (\w+)/.exec(usage) ?? [];
    return { name, usage, flags };
  });
}

const argumentsOf = (usage) => usage.replace(' [options]', '').split(' ').slice(2);

/** An argument that was required may have become optional. */
const stillTakes = (present, released) => present === released || present === `[${released.slice(1, -1)}]`;

onSqlite("the first release's commands keep their arguments and flags", async (t, p) => {
  for (const { name, usage, flags } of releasedCommands()) {
    // Asking by the dashed name tests that alias, and the usage line then shows the other name.
    const command = name ? [name.replaceAll('_', '-')] : [];
    const { stdout: help } = await p.seed(...command, '--help');
    const presentUsage = /^Usage: (.*)/.exec(help)[1];
    t.true(presentUsage.startsWith(`seed ${name}`), presentUsage);

    const presentArguments = argumentsOf(presentUsage);
    const releasedArguments = argumentsOf(usage);
    const lostArguments = releasedArguments.filter((argument, i) => !stillTakes(presentArguments[i], argument));
    const newlyRequired = presentArguments.slice(releasedArguments.length).filter((word) => word.startsWith('<'));
    const presentFlags = [...help.matchAll(/^ {2}(-.*?)(?: {2}|$)/gm)].map(([, flag]) => flag);
    const lostFlags = flags.filter((flag) => !presentFlags.includes(flag));
    t.deepEqual(
      { lostArguments, newlyRequired, lostFlags },
      { lostArguments: [], newlyRequired: [], lostFlags: [] },
      usage,
    );
  }
});

onSqlite("the first release's exit codes keep their meanings", async (t, p) => {
  copyProject(p);
  const exitCode = async (...args) => (await p.attempt(...args)).code;
  t.is(await exitCode('migrate', '--check'), 3);
  t.is(await exitCode('migrate', '--noinput'), 0);
  t.is(await exitCode('migrate', '--check'), 0);
  t.is(await exitCode('loaddata', 'missing'), 1);
  t.is(await exitCode('runscript'), 2);
});
