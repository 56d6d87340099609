// The page of commands must say what --help says.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { BIN, ROOT, start } from '../support/project.js';

const PAGE = fs.readFileSync(path.join(ROOT, 'docs/reference/commands.md'), 'utf8');

/** The page's sections, by their titles. */
const SECTIONS = new Map(
  PAGE.split(/^##+ /m).map((section) => [section.slice(0, section.indexOf('\n')).replaceAll('`', ''), section]),
);
const USAGES = [...SECTIONS.keys()].filter((title) => title.startsWith('seed '));

const commandOf = (usage) => usage.split(' ')[1];
const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, capture]) => capture);
const flagsInTable = (section) => captures(section, /^\| `(-.*?)` /gm);
const longName = (flag) => /--[\w-]+/.exec(flag)[0];

const SHARED_FLAGS = new Map(flagsInTable(SECTIONS.get('Shared flags')).map((flag) => [longName(flag), flag]));

function sharedFlagsOf(section) {
  const sentence = /^Shared flags:[^.]*\./m.exec(section)?.[0];
  return sentence ? captures(sentence, /`(.*?)`/g).map((name) => SHARED_FLAGS.get(name)) : [];
}

async function help(...args) {
  const { stdout } = await start(process.execPath, [BIN, ...args, '--help']).done;
  return stdout;
}

/** The first column of one of the help's lists. */
function listIn(text, title) {
  const list = text.split(`\n${title}:\n`)[1].split('\n\n')[0];
  return captures(list, /^ {2}(\S.*?) {2}/gm);
}

test('the page has every command', async (t) => {
  const commands = listIn(await help(), 'Commands').filter((name) => name !== 'help');
  t.deepEqual(USAGES.map(commandOf).sort(), commands.sort());
});

test('the page has the flags of every command', async (t) => {
  t.deepEqual(flagsInTable(SECTIONS.get('Flags of every command')).sort(), listIn(await help(), 'Options').sort());
});

test('each shared flag belongs to several commands', (t) => {
  const uses = USAGES.flatMap((usage) => sharedFlagsOf(SECTIONS.get(usage)));
  for (const flag of SHARED_FLAGS.values()) t.true(uses.filter((used) => used === flag).length > 1, flag);
});

for (const usage of USAGES) {
  test.serial(`the page has the arguments and flags of ${commandOf(usage)}`, async (t) => {
    const text = await help(commandOf(usage));
    const usageInHelp = /^Usage: (.*)/.exec(text)[1].replace(/(\|\S+)? \[options\]/, '');
    t.is(usage, usageInHelp);

    const section = SECTIONS.get(usage);
    const flags = [...flagsInTable(section), ...sharedFlagsOf(section), '-h, --help'];
    t.deepEqual(flags.sort(), listIn(text, 'Options').sort());
  });
}
