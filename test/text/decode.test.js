import test from 'ava';
import { decodeAll, Decoder } from '../../src/text/decode.ts';
import { countNewlines } from '../../src/text/lines.ts';

/** Enough ASCII for the decoder to have passed the head of the file. */
const LONG_LINE = `${'x'.repeat(300)}\n`;

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const ignore = () => undefined;

function decodeByteByByte(bytes, decoder) {
  const pieces = [...bytes].map((byte) => decoder.write(Buffer.from([byte])));
  return pieces.join('') + decoder.end();
}

const READABLE = {
  'an empty file': [Buffer.alloc(0), ''],
  'UTF-8': [Buffer.from(`${LONG_LINE}é€😀`), `${LONG_LINE}é€😀`],
  'UTF-8 with a mark': [Buffer.from('\ufeffé'), 'é'],
  'UTF-16 with a mark': [utf16(`\ufeff${LONG_LINE}😀`), `${LONG_LINE}😀`],
  'UTF-16 without a mark': [utf16('abé'), 'abé'],
  'big-endian UTF-16': [utf16('\ufeffé').swap16(), 'é'],
  'UTF-32': [Buffer.from('fffe0000e9000000', 'hex'), 'é'],
  'Windows-1252': [latin1(`${LONG_LINE}caf\xe9 \x80`), `${LONG_LINE}café €`],
  'the encoding that XML declares': [latin1('<?xml encoding="koi8-r"?>\xc1'), '<?xml encoding="koi8-r"?>а'],
};

for (const [title, [bytes, text]] of Object.entries(READABLE)) {
  test(`decodes ${title}, whole or byte by byte`, (t) => {
    t.is(decodeAll(bytes, new Decoder('f', ignore)), text);
    t.is(decodeByteByByte(bytes, new Decoder('f', ignore)), text);
  });
}

const UNREADABLE = {
  'UTF-8 with a stray byte': [latin1(`\xc3\xa9${LONG_LINE}\xff`), /not valid UTF-8/],
  'UTF-8 that is cut short': [latin1(`\xc3\xa9${LONG_LINE}\xe2\x82`), /not valid UTF-8/],
  'UTF-16 that is cut short': [utf16(`\ufeff${LONG_LINE}a`).subarray(0, -1), /not valid utf-16le/],
  'Windows-1252 followed by UTF-8': [latin1(`\xe9${LONG_LINE}\xc3\xa9`), /neither all UTF-8 nor Windows-1252/],
  'a Cyrillic code page': [latin1(`${LONG_LINE}\xcf\xf0\xe8\xe2\xe5\xf2`), /neither all UTF-8 nor Windows-1252/],
};

for (const [title, [bytes, message]] of Object.entries(UNREADABLE)) {
  test(`refuses ${title}, with its line`, (t) => {
    for (const decode of [decodeAll, decodeByteByByte]) {
      const error = t.throws(() => decode(bytes, new Decoder('f', ignore)), { message });
      t.like(error, { file: 'f', line: 2 });
    }
  });
}

test('warns once when it guesses Windows-1252', (t) => {
  const warnings = [];
  decodeAll(latin1('a\n\xe9\n\xe8'), new Decoder('f', (message) => warnings.push(message)));
  t.deepEqual(warnings, ['f:2: this is not UTF-8, so the file was read as Windows-1252.']);
});

test('uses the encoding that its caller found declared, unless the file has a mark', (t) => {
  t.is(decodeAll(latin1('\xe0'), new Decoder('f', ignore, 'windows-1251')), 'а');
  t.is(decodeAll(Buffer.from('\ufeffé'), new Decoder('f', ignore, 'windows-1251')), 'é');
});

test("gives its errors the code for hooks, or the caller's own", (t) => {
  const invalid = latin1('\xc3\xa9\xff');
  t.throws(() => decodeAll(invalid, new Decoder('tag.sql', ignore)), { code: 'SEED_HOOK' });
  t.throws(() => decodeAll(invalid, new Decoder('.env', ignore, undefined, 'SEED_SETTINGS')), {
    code: 'SEED_SETTINGS',
  });
});

test('counts the line feeds from a start up to an end', (t) => {
  t.is(countNewlines('a\r\nb\n\nc\r'), 3);
  t.is(countNewlines('\n\n\n\n', 1, 3), 2);
});
