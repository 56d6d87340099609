import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Log } from '../../src/errors/log.ts';
import { writeFixture } from '../../src/formats/output.ts';
import { fixtureFolder, readRecords } from './fixture-folder.js';

const TAG = '{"model": "blog.tag", "fields": {}}';

/** Each file's content, and the line of its fault if the message names one. */
const FAULTY_FILES = {
  'syntax.json': [`[\n${TAG},\n{"model": oops}]`, 3],
  'unclosed.json': [`[\n${TAG}`, 2],
  'no-model.jsonl': [`${TAG}\n{"fields": {}}\n`, 2],
  'unknown-key.jsonl': ['\n{"model": "blog.tag", "feilds": {}}', 2],
  'late-requires.jsonl': [`${`${TAG}\n`.repeat(3000)}{"requires": ["other"]}`, undefined],
  'syntax.yaml': ['- model: blog.tag\n  fields: *missing\n', 2],
  'shape.yaml': ['- model: blog.tag\n- model: blog.tag\n  fields: [a]\n', 2],
  'endless.yaml': ['\n- &a { model: blog.tag, fields: *a }', 2],
  'missing-requirement.yaml': ['- requires: [absent]', undefined],
  'syntax.xml': ['<a>\n<object model="blog.tag">\n</a>', 3],
  'no-model.xml': ['<a>\n<object/>\n</a>', 2],
  'unknown-encoding.xml': ['<?xml version="1.0" encoding="klingon"?><a/>', undefined],
  'extra-cell.csv': ['id,slug\n1,a\n2,b,c\n', 3],
  'unclosed-quote.csv': ['id,slug\n1,"a\n2,b\n', 2],
  'repeated-name.tsv': ['# model: blog.tag\nid\tid\n', 2],
  'invalid-bytes.json': [Buffer.concat([Buffer.from('// é\n// '), Buffer.from([0xff])]), 2],
  'cut-short.json.gz': [gzipSync(TAG).subarray(0, 20), undefined],
  'unknown-format.txt': ['', undefined],
};

for (const [file, [content, line]] of Object.entries(FAULTY_FILES)) {
  test(`gives the code, file and line of the fault in ${file}`, async (t) => {
    const error = await t.throwsAsync(readRecords(t, file, content), { code: 'SEED_FIXTURE' });
    t.like(error, { file, line });
  });
}

test('names a no-break space that breaks a YAML file', async (t) => {
  const yaml = '- model:\u00a0blog.tag\n  pk: 1\n';
  await t.throwsAsync(readRecords(t, 'a.yaml', yaml), { message: /not valid YAML: .*no-break space/ });
});

test('gives the code for a label that matches no file, or several', async (t) => {
  const { finder } = fixtureFolder(t, { 'a.json': '', 'a.yaml': '' });
  await t.throwsAsync(finder.find('b'), { code: 'SEED_FIXTURE', message: /There is no fixture "b"/ });
  await t.throwsAsync(finder.find('a'), { code: 'SEED_FIXTURE', message: /One name has several files/ });
});

function write(t, records, options) {
  const { config } = fixtureFolder(t, { 'folder/file.txt': '' });
  return writeFixture({ config, log: new Log() }, [records], options);
}

const UNWRITABLE = {
  'a control character as XML': ['xml', [{ model: 'a', pk: '1', fields: { note: '\0' } }], /the field "note" holds/],
  'two models as CSV': [
    'csv',
    [
      { model: 'a', fields: { id: '1' } },
      { model: 'b', fields: { id: '1' } },
    ],
    /holds one model/,
  ],
  'a row of nulls as TSV': ['tsv', [{ model: 'a', fields: { id: null } }], /a row with no values/],
};

for (const [what, [format, records, message]] of Object.entries(UNWRITABLE)) {
  test(`refuses to write ${what}, with the code for dumps`, async (t) => {
    await t.throwsAsync(write(t, records, { format }), { code: 'SEED_DUMP', message });
  });
}

for (const output of ['folder', 'folder/file.txt/dump.json']) {
  test(`names the file when it cannot write to ${output}`, async (t) => {
    const error = await t.throwsAsync(write(t, [], { output }), { code: 'SEED_DUMP' });
    t.is(error.file, output);
  });
}
