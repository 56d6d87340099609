import { onEach, onSqlite, record } from '../../support/project.js';

async function withCountries(p) {
  await p.sql(
    'create table country (id SERIAL, code varchar(5) not null unique)',
    'create table shop (id SERIAL, rules json, country_id integer, foreign key (country_id) references country (id))',
    `create table shop_markets (shop_id integer, country_id integer, primary key (shop_id, country_id),
       foreign key (shop_id) references shop (id), foreign key (country_id) references country (id))`,
    "insert into country (code) values ('NO')",
  );
}
const loadYaml = (p, text) => p.load(text, { name: 'data.yaml' });
const warningsOf = (p) => p.said.split('\n').filter((line) => line.includes('quotes'));

onEach('makes no reference from a boolean word', async (t, p) => {
  await withCountries(p);
  for (const word of ['NO', 'on', 'true']) {
    await t.throwsAsync(loadYaml(p, `shop: [{ id: 1, country: ${word} }]`), {
      message: new RegExp(`country: ${word} is not a whole number.* write \\[${word}\\]`),
    });
  }
  await t.throwsAsync(loadYaml(p, 'shop: [{ id: 1, markets: [on] }]'), { message: /write \[\[on\]\]/ });
  await t.throwsAsync(p.load([record('shop', 1, { country: true })]), { message: /is not a whole number/ });
  await loadYaml(p, 'shop: [{ id: 1, country: [NO] }]');
  t.deepEqual(await p.column('shop', 'country_id'), [1]);
});

onSqlite('makes no id inside a natural key from a boolean word', async (t, p) => {
  await p.sql(
    'create table owner (id SERIAL)',
    'create table card (id SERIAL, owner_id integer unique references owner (id))',
    'create table charge (id SERIAL, card_id integer references card (id))',
  );
  await t.throwsAsync(loadYaml(p, 'owner: [{ id: 1 }]\ncard: [{ id: 1, owner: 1 }]\ncharge: [{ card: [on] }]'), {
    message: /is not a whole number/,
  });
});

onEach('takes a boolean word for the text of a key that is text', async (t, p) => {
  await p.sql(
    'create table country (code varchar(5) primary key)',
    'create table shop (id SERIAL, country varchar(5), foreign key (country) references country (code))',
  );
  await loadYaml(p, 'country: [{ code: NO }]\nshop: [{ id: 1, country: NO }]');
  t.deepEqual(await p.column('shop', 'country'), ['NO']);
});

onEach('warns of a converted word inside JSON, once for each file and field', async (t, p) => {
  await withCountries(p);
  p.write({
    'a.yaml': 'shop:\n- { id: 1, rules: { to: [DE, NO] } }\n- { id: 2, rules: [yes] }',
    'b.yaml': 'shop: [{ id: 3, rules: { zip: 01234 } }]',
    'c.yaml': "shop: [{ id: 4, rules: ['NO', '01234', true, False, 0, 0.5, 10, 0x1F] }]",
  });
  await p.api.loaddata(['a.yaml', 'b.yaml', 'c.yaml']);
  t.deepEqual(warningsOf(p), [
    'a.yaml:2: main.shop (pk 1): rules.to[1]: NO is stored as false. If it is text, put it in quotes: "NO".',
    'b.yaml:1: main.shop (pk 3): rules.zip: 01234 is stored as 1234. If it is text, put it in quotes: "01234".',
  ]);
  t.deepEqual((await p.dump(['shop']))[0].fields.rules, { to: ['DE', false] });
});

onSqlite("doesn't repeat a secret in that warning", async (t, p) => {
  await withCountries(p);
  await loadYaml(p, 'shop: [{ id: 1, rules: { password: 01234 } }]');
  t.regex(p.said, /rules.password has no quotes/);
  t.notRegex(p.said, /1234/);
});
