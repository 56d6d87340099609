import test from 'ava';
import { withApp } from '../../src/scaffold/app-list.ts';

for (const [behaviour, before, after] of [
  ['fills an empty list', 'apps: []', "apps: ['shop']"],
  ["follows the list's quotes", '"apps": ["blog"]', '"apps": ["blog", "shop"]'],
  ['follows line breaks and a trailing comma', "apps: [\n  'blog',\n]", "apps: [\n  'blog',\n  'shop',\n]"],
  ['passes over brackets in comments and strings', "apps: ['a]' /* ] */]", "apps: ['a]', 'shop' /* ] */]"],
  ['passes over a nested list', "apps: [{ dirs: ['a'] }]", "apps: [{ dirs: ['a'] }, 'shop']"],
  ['passes over a list that is commented out', '// apps: []\napps: []', "// apps: []\napps: ['shop']"],
  ['leaves a file with two lists alone', 'apps: [], test: { apps: [] }', undefined],
  ['leaves a list that is a variable alone', 'apps: names', undefined],
]) {
  test(`adding an app ${behaviour}`, (t) => {
    t.is(withApp(before, 'shop'), after);
  });
}
