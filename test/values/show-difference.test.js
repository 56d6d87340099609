import test from 'ava';
import fc from 'fast-check';
import { showDifference } from '../../src/values/show-difference.ts';

const words = (from, count) => Array.from({ length: count }, (_, i) => `word${from + i}`).join(' ');

test('shows short values whole', (t) => {
  t.deepEqual(showDifference('title', 'One', null), ['"One"', 'null']);
});

test('shows a long text around where it differs', (t) => {
  const text = (middle) => `${words(100, 50)} ${middle} ${words(200, 50)}`;
  t.deepEqual(showDifference('body', text('cats'), text('DOG')), [
    '…rd146 word147 word148 word149 cats word200 word201 word202 word2…',
    '…rd146 word147 word148 word149 DOG word200 word201 word202 word2…',
  ]);
});

test('shows each of several differences that are far apart', (t) => {
  const text = (...marks) => marks.map((mark, i) => `${words(i * 100, 50)} ${mark} `).join('');
  const [before, after] = showDifference('body', text('AAA', 'BBB', 'CCC'), text('X', 'YYYYYY', 'ZZ'));
  t.regex(before, /^….{30}AAA.{30}….{30}BBB.{30}….{30}CCC "$/);
  t.regex(after, /^….{30}X.{30}….{30}Y{6}.{30}….{30}ZZ "$/);
});

test('shows long JSON around where it differs', (t) => {
  const settings = (limit) => ({ intro: words(0, 50), limit, outro: words(50, 50) });
  const [before, after] = showDifference('settings', settings(5), settings(7));
  t.regex(before, /^….*"limit":5,.*…$/);
  t.regex(after, /^….*"limit":7,.*…$/);
});

test('spells out a difference that the eye would miss', (t) => {
  t.deepEqual(showDifference('title', 'a b', 'a\u00a0b'), ['"a b"', '"a\\u00a0b"']);
  t.deepEqual(showDifference('title', '\u00e9', 'e\u0301'), ['"\\u00e9"', '"e\\u0301"']);
});

test("hides a secret field, and a URL's password", (t) => {
  t.deepEqual(showDifference('api_token', `${words(0, 50)}a`, `${words(0, 50)}b`), ['***', '***']);
  const url = (password) => `https://user:${'x'.repeat(90)}${password}@example.test`;
  t.deepEqual(showDifference('url', url('a'), url('b')), [
    '"https://user:***@example.test"',
    '"https://user:***@example.test" (with a difference that cannot be shown)',
  ]);
});

test('two different texts differ in what is shown of them, which is short', (t) => {
  const run = fc.tuple(fc.constantFrom('a', 'ab', ' ', '😀', '😁'), fc.nat(200)).map(([unit, n]) => unit.repeat(n));
  const text = fc.array(run, { maxLength: 4 }).map((runs) => runs.join(''));
  const property = fc.property(text, text, text, text, (start, one, other, end) => {
    fc.pre(one !== other);
    const [before, after] = showDifference('body', start + one + end, start + other + end);
    t.notRegex(after, /cannot be shown/);
    t.true(Math.max(before.length, after.length) < 500);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
