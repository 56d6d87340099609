import { gzipSync } from 'node:zlib';
import test from 'ava';
import { modelLabelsIn } from '../../src/formats/labels.ts';
import { fixtureFolder } from './fixture-folder.js';

const TAG = '{"model": "blog.tag", "fields": {}}\n';
const LARGE = TAG.repeat(20_000);

/** Each case has a folder's files, and the labels of its fixture "a". */
const CASES = {
  'lists each label once, as it is spelt': [
    { 'a.json': `${TAG}{"model": "Blog.Post "}${TAG}` },
    ['blog.tag', 'Blog.Post '],
  ],
  'reads every format': [
    {
      'a/1.yaml': '- model: from.yaml',
      'a/2.xml': '<django-objects><object model="from.xml"/></django-objects>',
      'a/3.tsv': '# model: from.note\nid\tname\n1\tx\n',
      'a/from.name.csv': 'id,name\n1,x\n',
    },
    ['from.yaml', 'from.xml', 'from.note', 'from.name'],
  ],
  'follows requires, also in a circle': [
    { 'a.yaml': '- requires: [b]\n- model: first', 'b.yaml': '- requires: [a]\n- model: second' },
    ['first', 'second'],
  ],
  'names the model of a spreadsheet whose only row looks like its header': [{ 'a.csv': 'name\nSmith; John\n' }, ['a']],
  'finds no label in an empty fixture': [{ 'a.json': '[]' }, []],
  'gives up on a large fixture': [{ 'a.jsonl': LARGE }, undefined],
  'gives up on a large required fixture': [{ 'a.yaml': '- requires: [b]', 'b.jsonl': LARGE }, undefined],
  'gives up on a compressed fixture': [{ 'a.json.gz': gzipSync(TAG) }, undefined],
  'gives up on a damaged fixture': [{ 'a.json': `[${TAG}` }, undefined],
  'gives up when a required fixture is missing': [{ 'a.yaml': '- requires: [b]\n- model: first' }, undefined],
};

for (const [title, [files, labels]] of Object.entries(CASES)) {
  test(title, async (t) => {
    const { config, finder } = fixtureFolder(t, files);
    t.deepEqual(await modelLabelsIn(config, await finder.find('a')), labels);
  });
}

test('leaves stdin unread', async (t) => {
  const { config, finder } = fixtureFolder(t, {});
  const stdin = await finder.find('-', { format: 'json' });
  t.is(await modelLabelsIn(config, stdin), undefined);
});
