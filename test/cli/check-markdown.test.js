import test from 'ava';
import { checkMarkdown } from '../../src/cli/check-markdown.ts';
import { escapeMarkdown } from '../../src/cli/markdown.ts';
import { commit } from '../commands/upgrade/repository.js';
import { migration, onSqlite, record } from '../support/project.js';

const ESCAPES = {
  'a | b': 'a \\| b',
  '```': '&#96;&#96;&#96;',
  '<b>&amp;</b>': '&lt;b&gt;&amp;amp;&lt;/b&gt;',
  'one\n\n# two': 'one # two',
  '# one': '\\# one',
  '1. one': '1\\. one',
  '@team #12': '@\u200bteam #\u200b12',
  '![a](https://www.example.test)': '!\\[a\\](https:\u200b//www\u200b.example.test)',
  '_a_ *b* 0002_add_price': '\\_a\\_ \\*b\\* 0002_add_price',
  'postgres://ann:hunter2@db': 'postgres:\u200b//ann:\\*\\*\\*@\u200bdb',
};

for (const [text, escaped] of Object.entries(ESCAPES)) {
  test(`escapes ${JSON.stringify(text)}`, (t) => {
    t.is(escapeMarkdown(text), escaped);
  });
}

test('stays short whatever the report holds, and says what it leaves out', (t) => {
  const long = '<😀'.repeat(2000);
  const many = (make) => Array.from({ length: 300 }, (_, i) => make(i));
  const fields = many(() => ({ field: long, old: 1, new: 2 }));
  const rows = many((i) => ({ action: 'change', model: `m${i}`, key: { pk: i }, fields }));
  const result = {
    migrations: many(() => ({ app: 'main', name: long })),
    hooks: many(() => ({ file: long, reason: 'new' })),
    initialData: { rows, models: [] },
  };
  const texts = many(() => long);
  const upgrade = { from: long, commit: 'abcdef012', result, unsettled: texts, differences: texts };
  const markdown = checkMarkdown({ fixtures: [], faults: texts, warnings: texts, upgrade });
  t.true(Buffer.byteLength(markdown) < 42_000);
  t.is(markdown.match(/^- … and \d+ more$/gm).length, 7);
});

onSqlite('prints a comment, and nothing that a migration prints', async (t, p) => {
  commit(p.write({ 'migrations/1.js': migration('create table mail (id integer primary key, slug text unique)') }));
  p.write({
    'migrations/2.js': "export const up = () => console.log('noise');",
    'seeds/initial_data.json': [record('mail', undefined, { slug: '<hi>' })],
  });
  const { stdout } = await p.seed('check', '--from', 'HEAD', '--format', 'markdown');
  t.deepEqual(stdout.replace(/\(\w{7}\)/, '(commit)').split('\n\n'), [
    '## seed check passed: upgrade from HEAD (commit)',
    '### Migrations',
    '- main.2',
    '### Initial data: 1 added',
    '- add main.mail (slug "&lt;hi&gt;") at seeds/initial_data.json:2\n  - slug: "&lt;hi&gt;"',
    'The result is the same as a fresh install.\n',
  ]);
});

onSqlite('prints a comment when the check cannot even start', async (t, p) => {
  const { code, stdout } = await commit(p).attempt('check', '--from', 'nowhere', '--format', 'markdown');
  t.is(code, 1);
  t.regex(stdout, /^## seed check failed\n\n### Faults\n\n- The repository has no commit "nowhere"/);
});
