import test from 'ava';
import fc from 'fast-check';
import { shortNumber } from '../../src/values/numbers.ts';

test('gives just what Number gives', (t) => {
  const digits = fc.string({
    unit: fc.constantFrom(...Array.from('0123456789')),
    minLength: 1,
    maxLength: 14,
    size: 'max',
  });
  const property = fc.property(digits, fc.integer({ min: 1, max: 14 }), (whole, point) => {
    const fractional = `${whole.slice(0, point)}.${whole.slice(point)}`;
    return [whole, `${whole}9`, fractional].every((text) => Object.is(shortNumber(text), Number(text)));
  });
  t.notThrows(() => fc.assert(property, { seed: 20_26, numRuns: 20_000 }));
});

test('gives nothing for a sign, an exponent, too many digits or other text', (t) => {
  for (const text of ['', '.', '.5', '-1', '+1', '1e3', '1.2.3', ' 1', '0x10', 'NaN', '9007199254740993']) {
    t.is(shortNumber(text), undefined, text);
  }
});
