import test from 'ava';
import iconv from 'iconv-lite';
import { encodeLike, isEditable } from '../../../src/formats/edit/index.ts';
import { editBytes } from './edit-text.js';

for (const [encoding, addBOM] of [
  ['utf-8', true],
  ['utf-16le', true],
  ['utf-16be', true],
  ['utf-16le', false],
  ['windows-1252', false],
]) {
  test(`keeps ${encoding} ${addBOM ? 'with' : 'without'} a byte-order mark`, async (t) => {
    const encode = (text) => iconv.encode(text, encoding, { addBOM });
    const edited = await editBytes('tag.yaml', encode('- name: a # café\n'), { set: { 0: { name: '5 €' } } });
    t.deepEqual(edited, encode('- name: 5 € # café\n'));
    t.deepEqual(encodeLike(encode('café'), 'é\r\nb\n', 'a.txt'), encode('é\r\nb\n'));
  });
}

test("refuses a value that the file's encoding lacks", async (t) => {
  const edited = editBytes('tag.csv', Buffer.from('id,name\n1,é\n2,b\n', 'latin1'), { set: { 1: { name: '日' } } });
  await t.throwsAsync(edited, { message: /^tag.csv:3: .*Windows-1252/ });
});

test('encodes included text as UTF-8 if the old encoding would not read back', (t) => {
  const original = Buffer.from('café au lait', 'latin1');
  for (const text of ['日', 'Ã©']) t.deepEqual(encodeLike(original, text, 'a.txt'), Buffer.from(text));
});

test('protects a leading U+FEFF with a byte-order mark', (t) => {
  t.deepEqual(encodeLike(Buffer.from('a'), '\ufeffb', 'a.txt'), Buffer.from('\ufeff\ufeffb'));
});

test('edits only uncompressed YAML, JSON and spreadsheets', (t) => {
  t.true(isEditable({ format: 'jsonl' }));
  t.false(isEditable({ format: 'xml' }));
  t.false(isEditable({ format: 'json', compression: 'gz' }));
});
