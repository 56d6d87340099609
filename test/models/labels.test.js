import test from 'ava';
import { makeModels } from './make-models.js';

const LONG_NAME = 'a'.repeat(70);
/** The first 59 characters of `blog_<LONG_NAME>`, and four digits of its MD5 hash. */
const SHORTENED = `blog_${'a'.repeat(54)}3c5c`;

const TABLES = [
  'blog_post',
  'blog_tag',
  'shop_tag',
  'shop_OrderLine',
  'shop_gift_card',
  'shop.stock',
  'people',
  'note',
];

const models = makeModels(Object.fromEntries([...TABLES, 'stray', SHORTENED, 'seed_meta'].map((name) => [name, {}])), {
  apps: ['blog', 'shop'],
  owners: { note: 'blog' },
  models: { 'blog.Author': { table: 'people' } },
});

for (const [table, label] of [
  ['blog_post', 'blog.post'],
  ['shop_OrderLine', 'shop.orderline'],
  ['note', 'blog.note'],
  ['people', 'blog.author'],
  ['stray', 'stray'],
]) {
  test(`the table ${table} has the label ${label}`, (t) => {
    t.is(models.ofTable(table).label, label);
  });
}

for (const [label, table] of [
  ['blog.post', 'blog_post'],
  [' Blog . Post ', 'blog_post'],
  ['post', 'blog_post'],
  ['blog_post', 'blog_post'],
  ['Gift Card', 'shop_gift_card'],
  ['gift-card', 'shop_gift_card'],
  ['author', 'people'],
  ['shop.stock', 'shop.stock'],
  ['blog.stray', 'stray'],
  ['main.note', 'note'],
  [`blog.${LONG_NAME}`, SHORTENED],
  ['shop.note', undefined],
  ['card', undefined],
  ['seed_meta', undefined],
]) {
  test(`the label "${label}" finds ${table ?? 'nothing'}`, (t) => {
    t.is(models.find(label)?.table.name, table);
  });
}

test('a bare name that two apps have is refused', (t) => {
  t.throws(() => models.find('tag'), { message: '"tag" could be blog.tag or shop.tag. Name its app.' });
});

test('a misspelt label gets a suggestion', (t) => {
  t.throws(() => models.get('blog.psot'), { message: 'There is no model "blog.psot". Did you mean "blog.post"?' });
});

test('tables that differ only in case are told apart by it', (t) => {
  const twins = makeModels({ Item: {}, item: {} });
  t.is(twins.get('main.Item').table.name, 'Item');
  t.is(twins.get('main.item').table.name, 'item');
});

test('a table leaves its short label to the table that the settings give it to', (t) => {
  const renamed = makeModels(
    { blog_post: {}, articles: {} },
    { apps: ['blog'], models: { 'blog.post': { table: 'articles' } } },
  );
  t.is(renamed.get('blog.post').table.name, 'articles');
  t.is(renamed.ofTable('blog_post').label, 'blog.blog_post');
});
