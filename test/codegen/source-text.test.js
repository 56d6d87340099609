import test from 'ava';
import { layOutNames } from '../../src/codegen/layout.ts';
import { keyLiteral, literal } from '../../src/codegen/literals.ts';
import { variableStem } from '../../src/codegen/variable-names.ts';

const LITERALS = [
  ['plain', "'plain'"],
  ["it's", `"it's"`],
  [`it's "so"`, String.raw`'it\'s "so"'`],
  ['ends in \\', String.raw`'ends in \\'`],
  ['a\u2028b', "'a\\u2028b'"],
  [2n ** 63n, "BigInt('9223372036854775808')"],
  [{ 'two words': [1, null], empty: {} }, "{ 'two words': [1, null], empty: {} }"],
];

for (const [value, source] of LITERALS) {
  test(`writes the literal ${JSON.stringify(source)}`, (t) => t.is(literal(value), source));
}

test('writes __proto__ as a computed key', (t) => t.is(keyLiteral('__proto__'), "['__proto__']"));

for (const [modelName, stem] of [
  ['post_tags', 'postTags'],
  ['Café Menü', 'cafeMenu'],
  ['2fa', 'row2fa'],
  ['log1', 'log1_'],
  ['表', 'row'],
]) {
  test(`names the variables of ${modelName} ${stem}`, (t) => t.is(variableStem(modelName), stem));
}

test('keeps a few names on one line', (t) => t.is(layOutNames(['a1', 'b1'], '  '), '{ a1, b1 }'));

test('wraps many names within the line width', (t) => {
  const names = Array.from({ length: 60 }, (_, i) => `post${i}`);
  const text = layOutNames(names, '    ');
  t.deepEqual(text.match(/post\d+/g), names);
  t.true(text.split('\n').every((line) => line.length < 100));
});
