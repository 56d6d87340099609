import test from 'ava';
import fc from 'fast-check';
import { backendNamed } from '../../src/backends/index.ts';
import { loadFormat } from '../../src/formats/registry.ts';
import { SeedError } from '../../src/index.ts';
import { Decoder, decodeStream } from '../../src/text/decode.ts';

const RUNS = { seed: 20_26, numRuns: 150 };

const text = fc.string({ unit: fc.constantFrom(...Array.from('ab"\'\\/*{}[],:;<>&#- \n\r\té😀')) });
const records = fc.array(
  fc.record({
    model: fc.constant('m'),
    fields: fc.record({ a: text.map((s) => `x${s}`), b: text }, { noNullPrototype: true }),
  }),
  { minLength: 1, maxLength: 5 },
);
const cuts = fc.array(fc.nat(), { maxLength: 30 });

function cut(bytes, places) {
  const sorted = [0, ...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b)];
  return sorted.map((start, i) => bytes.subarray(start, sorted[i + 1]));
}

async function read(format, chunks) {
  const reading = {
    file: 'f',
    stem: 'm',
    warn() {},
    requires() {},
    kindOf: (_, name) => (/^[ab]$/.test(name) ? 'text' : undefined),
  };
  const found = [];
  try {
    for await (const batch of format.read(decodeStream(chunks, new Decoder('f', () => {})), reading)) {
      found.push(...batch);
    }
  } catch (error) {
    if (error instanceof SeedError && /^f:\d+: /.test(error.message)) return 'refused';
    throw error;
  }
  return found.map(({ model, fields, line }) => ({ model, fields, line }));
}

function written(format, list) {
  const writer = format.writer({ warn() {} });
  return writer.start() + writer.records(list) + writer.end();
}

const loadAll = (names, load) => Promise.all(names.map(async (name) => [name, await load(name)]));
const formats = await loadAll(['json', 'jsonl', 'yaml', 'xml', 'csv'], loadFormat);
const backends = await loadAll(['sqlite3', 'postgresql', 'mysql'], backendNamed);

for (const [name, format] of formats) {
  test(`${name}: gives the same records and lines wherever the bytes are cut`, async (t) => {
    const property = fc.asyncProperty(
      records,
      cuts,
      fc.constantFrom('utf8', 'utf16le'),
      async (list, places, encoding) => {
        const bytes = Buffer.from(`\ufeff${written(format, list)}`, encoding);
        const whole = await read(format, [bytes]);
        t.deepEqual(
          whole.map(({ fields }) => fields),
          list.map(({ fields }) => fields),
        );
        t.deepEqual(await read(format, cut(bytes, places)), whole);
      },
    );
    await fc.assert(property, RUNS);
  });

  test(`${name}: reads damaged input the same wherever it is cut, or refuses it with a line`, async (t) => {
    const property = fc.asyncProperty(
      records,
      cuts,
      fc.nat(),
      fc.nat(8),
      text,
      async (list, places, place, lost, added) => {
        const whole = Buffer.from(written(format, list));
        const at = place % whole.length;
        const bytes = Buffer.concat([whole.subarray(0, at), Buffer.from(added), whole.subarray(at + lost)]);
        t.deepEqual(await read(format, cut(bytes, places)), await read(format, [bytes]));
      },
    );
    await fc.assert(property, RUNS);
  });
}

const QUOTED = {
  sqlite3: [
    (s) => `'${s.replaceAll("'", "''")}'`,
    (s) => `"${s.replaceAll('"', '""')}"`,
    (s) => `[${s.replaceAll(']', '')}]`,
  ],
  postgresql: [
    (s) => `'${s.replaceAll("'", "''")}'`,
    (s) => `E'${s.replace(/['\\]/g, '\\$&')}'`,
    (s) => `$tag$${s}$tag$`,
  ],
  mysql: [(s) => `'${s.replace(/['\\]/g, '\\$&')}'`, (s) => `"${s.replace(/["\\]/g, '\\$&')}"`, (s) => `\`${s}\``],
};

for (const [name, { script }] of backends) {
  const statement = fc.tuple(fc.constantFrom(...QUOTED[name]), text).map(([quote, value]) => `select ${quote(value)}`);
  const filler = fc.oneof(
    fc.constant('\n'),
    text.map((s) => ` -- ${s.replace(/[\r\n]/g, '')}\n`),
    text.map((s) => `/* ${s.replace(/[*/]/g, '')} */`),
  );
  const scripts = fc.array(fc.tuple(statement, filler), { maxLength: 6 });
  const join = (parts) => parts.map(([sql, after]) => `${sql};${after}`).join('');

  test(`${name}: splits a script into the statements it was made of, wherever its bytes are cut`, (t) => {
    const property = fc.property(scripts, cuts, (parts, places) => {
      const decoder = new Decoder('f', () => {});
      const decoded =
        cut(Buffer.from(join(parts)), places)
          .map((chunk) => decoder.write(chunk))
          .join('') + decoder.end();
      t.deepEqual(
        script.split(decoded, 'f').flatMap(({ sql }) => sql ?? []),
        parts.map(([sql]) => sql),
      );
    });
    fc.assert(property, RUNS);
  });

  test(`${name}: splits a damaged script without inventing text, or refuses it with a line`, (t) => {
    const property = fc.property(scripts, fc.nat(), text, (parts, place, added) => {
      const damaged = join(parts).slice(0, place % (join(parts).length + 1)) + added;
      try {
        t.true(script.split(damaged, 'f').every(({ sql = '' }) => damaged.includes(sql)));
      } catch (error) {
        t.regex(error instanceof SeedError ? error.message : '', /^f:\d+: /);
      }
    });
    fc.assert(property, RUNS);
  });
}
