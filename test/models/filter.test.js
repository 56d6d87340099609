import { onEach, onSqlite, record } from '../support/project.js';
import { filledBlog } from '../support/schemas.js';

const matching = (p, model, query) =>
  p.api.dumpObject(model, { query, follow: false }).then(
    ({ text }) => JSON.parse(text).map(({ pk }) => pk),
    (error) => {
      if (/^No row/.test(error.message)) return [];
      throw error;
    },
  );

const TEXTS = ['Éclair', 'éclair', 'eclair ', '50%_off', '50xxoff', 'a\\b', null];

const LOOKUPS = [
  [{ name: 'éclair' }, [2]],
  [{ name__exact: 'eclair' }, []],
  [{ name__iexact: 'ÉCLAIR' }, [1, 2]],
  [{ name__in: ['Éclair', 'a\\b'] }, [1, 6]],
  [{ name__contains: '%_' }, [4]],
  [{ name__contains: '\\' }, [6]],
  [{ name__contains: "' or 1=1 --" }, []],
  [{ name__icontains: 'CLA' }, [1, 2, 3]],
  [{ name__startswith: 'É' }, [1]],
  [{ name__istartswith: 'é' }, [1, 2]],
  [{ name__endswith: 'air' }, [1, 2]],
  [{ name__iendswith: '_OFF' }, [4]],
  [{ name__gt: 'eclair' }, [1, 2, 3]],
  [{ name__isnull: true }, [7]],
  [{ name: null }, [7]],
  [{ pk__in: [] }, []],
  [{ pk__gte: 2, pk__lt: '4' }, [2, 3]],
  [{ price__range: ['1.5', 3] }, [2, 3, 4]],
  [{ price__lte: 1 }, [1]],
  [{ id__contains: '7' }, [7]],
  [{ stamp__year: 2021 }, [3, 4, 5, 6, 7]],
  [{ stamp__month: 12, stamp__day: '31' }, [2]],
  [{ stamp__year__lt: 2021 }, [1, 2]],
  [{ stamp__gte: '2021-01-04' }, [6, 7]],
  [{ day__day__in: [1, 2] }, [3, 4]],
  [{ stamp__startswith: '2020-12' }, [1, 2]],
  [{ stamp__endswith: '23:00:00' }, [2]],
];

async function items(p) {
  await p.sql(
    `create table item (id SERIAL, name varchar(20), price decimal(6, 2), day date, stamp ${p.backend === 'postgresql' ? 'timestamptz' : 'datetime'})`,
  );
  const stamp = (i) => new Date(Date.UTC(2020, 11, 30 + i, i === 1 ? 23 : 0)).toISOString();
  await p.load(
    TEXTS.map((name, i) =>
      record('item', i + 1, { name, price: 0.75 * (i + 1), stamp: stamp(i), day: stamp(i).slice(0, 10) }),
    ),
  );
}

onEach('each lookup gives the same rows on every database', async (t, p) => {
  await items(p);
  for (const [query, pks] of LOOKUPS) t.deepEqual(await matching(p, 'item', query), pks, JSON.stringify(query));
});

onEach("reads a timestamp's year, month and day in the project's zone", async (t, p) => {
  await items(p);
  p.configure({ timeZone: 'Asia/Tokyo' });
  t.deepEqual(await matching(p, 'item', { stamp__year: 2021, stamp__month: 1, stamp__day: 1 }), [2, 3]);
});

const PATHS = [
  ['post', { author__name: 'ann' }, [1]],
  ['post', { author: 2 }, [2]],
  ['post', { author__bio__isnull: true }, [1, 3]],
  ['post', { tags__slug: 'tips' }, [1, 2]],
  ['post', { tags__slug: 'tips', tags__label: 'News' }, []],
  ['post', { tags__in: [1] }, [1]],
  ['post', { comment__isnull: true }, [2, 3]],
  ['author', { post__comments__body__startswith: 'Ag' }, [1]],
  ['tag', { post__views__gt: 5 }, [2]],
];

onEach('follows relations in both directions', async (t, p) => {
  await filledBlog(p);
  for (const [model, query, pks] of PATHS) t.deepEqual(await matching(p, model, query), pks, JSON.stringify(query));
});

onSqlite('explains a misspelt field or lookup, and a value of the wrong type', async (t, p) => {
  await filledBlog(p);
  await t.throwsAsync(matching(p, 'post', { author__nmae: 1 }), { message: /Did you mean "name"/ });
  await t.throwsAsync(matching(p, 'post', { title__contians: 1 }), { message: /Did you mean "contains"/ });
  await t.throwsAsync(matching(p, 'post', { views: 'many' }), { message: /views: "many" is not a whole number/ });
});

onEach("matches the value of knex's float column", async (t, p) => {
  await p.knex.schema.createTable('item', (table) => [table.increments(), table.float('weight')]);
  await p.load([record('item', 1, { weight: 1.1 })]);
  t.deepEqual(await matching(p, 'item', { weight: 1.1, weight__lte: '1.1' }), [1]);
});

onEach("matches knex's uuid column in either case", async (t, p) => {
  await p.knex.schema.createTable('item', (table) => [table.increments(), table.uuid('code')]);
  const [lower, upper] = ['0a1b2c3d-0000-4000-8000-00000000000a', '0A1B2C3D-0000-4000-8000-00000000000B'];
  await p.knex('item').insert([{ code: lower }, { code: upper }]);
  t.deepEqual(await matching(p, 'item', { code: lower.toUpperCase() }), [1]);
  t.deepEqual(await matching(p, 'item', { code__in: [upper.toLowerCase(), lower.replaceAll('-', '')] }), [1, 2]);
});

onEach('refuses to match the text of a value that each database spells in its own way', async (t, p) => {
  await items(p);
  await t.throwsAsync(matching(p, 'item', { price__endswith: '.50' }), {
    message: /price__endswith: ".50" cannot be matched as text in a (decimal|numeric).* Use exact or range/,
  });
});
