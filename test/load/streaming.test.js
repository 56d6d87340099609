import { install, KEEP } from '../support/initial-data.js';
import { on, onEach, onSqlite, record } from '../support/project.js';
import { blog } from '../support/schemas.js';
import { refusal, trigger } from '../support/triggers.js';

// Enough records that some are written before the file has been read to its end.
const many = (make) => Array.from({ length: 9000 }, (_, i) => make(i + 10));
const author = (pk, name, bio = 'x'.repeat(100)) => record('blog.author', pk, { name, bio });
const authors = many((pk) => author(pk, `a${pk}`));

const posts = (authorKey) => many((pk) => record('blog.post', pk, { title: 'x'.repeat(50), author: authorKey }));

/** How many records the last command says that it loaded while it was still reading. */
function streamedCount(p) {
  const [, digits = '0'] = /^Loaded ([\d,]+) records while the fixtures were being read$/m.exec(p.said) ?? [];
  return Number(digits.replaceAll(',', ''));
}

/** Why the last command says that it started again, if it did. */
const restartReason = (p) => /^Reading the fixtures again, because (.*)$/m.exec(p.said)?.[1];

onEach('most of a large load is written while its file is being read', async (t, p) => {
  const { models } = await (await blog(p)).load(authors);
  t.true(streamedCount(p) > 4500);
  t.is(restartReason(p), undefined);
  t.like(models[0], { added: 9000, unchanged: 0 });
});

onEach('initial data is streamed too, and the streamed rows are remembered', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), authors);
  t.true(streamedCount(p) > 4500);
  const { initialData } = await install(p, authors.slice(1));
  t.true(streamedCount(p) > 4500);
  t.like(initialData.models[0], { unchanged: 8999, pruned: 1 });
});

onEach('a streamed row that the ledger refuses fails the install', async (t, p) => {
  await install(await blog(p), []);
  await p.sql(...trigger(p, 'before insert on seed_rows', refusal(p, `new.content like '%"a1500"%'`)));
  const message = /^A row of blog.author could not be recorded in seed_rows: .*refused/;
  await t.throwsAsync(install(p, authors), { message });
  t.is(await p.count('blog_author'), 0);
});

onSqlite('a dry run streams nothing, and counts as the streamed load does', async (t, p) => {
  await (await blog(p)).load([author(10, 'a10'), author(11, 'former')]);
  const planned = await p.load(authors, { dryRun: true });
  t.is(streamedCount(p), 0);
  const loaded = await p.load(authors);
  t.true(streamedCount(p) > 4500);
  t.deepEqual(planned.models, loaded.models);
});

onEach('a load starts again when a record repeats the key of a streamed one', async (t, p) => {
  const { models, records } = await (await blog(p)).load([...authors, author(10, 'later')]);
  t.is(restartReason(p), 'a record of blog.author may have the key of an earlier one');
  t.is(records, 9001);
  t.like(models[0], { added: 9000, changed: 0 });
  t.deepEqual(await p.sql('select name from blog_author where id = 10'), [['later']]);
});

for (const order of ['before', 'after']) {
  onSqlite(`no streamed row attaches to a stranger whose record comes ${order} it`, async (t, p) => {
    await blog(p, { 'blog.author': KEEP });
    await p.sql("insert into blog_author values (1, 'stranger', null)");
    const records = order === 'before' ? [author(1, 'ann'), ...posts(1)] : [...posts(1), author(1, 'ann')];
    await install(p, records);
    t.is(await p.count('blog_post'), 0);
  });
}

onEach('a large load keeps odd text, and the same file again changes nothing', async (t, p) => {
  const texts = ['tab\tand\nline\r', '\\N', 'NULL', '', null, 'back\\', "é 😀 '", '\\.'];
  const records = many((pk) => author(pk, `a${pk}`, texts[pk % texts.length]));
  t.like((await (await blog(p)).load(records)).models[0], { added: 9000 });
  t.deepEqual(await p.dump(), records);
  t.like((await p.load(records.with(8000, author(8010, 'changed')))).models[0], { changed: 1, unchanged: 8999 });
});

onEach('a later record still wins over one that was streamed', async (t, p) => {
  const { models } = await (
    await blog(p)
  ).load([author(1, 'a'), author(2, 'b'), ...authors, author(1, 'b'), author(2, 'a')]);
  t.deepEqual(
    [models[0].added, await p.sql('select name from blog_author where id < 3 order by id')],
    [9002, [['b'], ['a']]],
  );
});

onEach('a natural key means the row that has it at the end', async (t, p) => {
  await (await blog(p)).load([author(1, 'ann')]);
  await p.load([
    ...many((pk) => record('blog.post', pk, { title: 'x', author: ['ann'] })),
    author(1, 'former'),
    author(2, 'ann'),
  ]);
  t.deepEqual(await p.sql('select distinct author_id from blog_post'), [[2]]);
  t.is(restartReason(p), "a record of blog.author may give one row's natural key to another");
});

onEach('a fault among streamed rows is named, and nothing stays', async (t, p) => {
  await blog(p);
  await t.throwsAsync(p.load(authors.with(4000, author(4010, 'a10'))), {
    message: /^data.json:4002: .*name: "a10" clashes/,
  });
  await t.throwsAsync(p.load([...authors, record('blog.post', 1, { titel: 'x' })]), { message: /^data.json:9002: / });
  t.is(await p.count('blog_author'), 0);
});

on('mysql', 'two records whose keys the collation holds equal are refused', async (t, p) => {
  await p.sql('create table code (code varchar(9) primary key, n integer)');
  const records = [
    record('code', 'A', { n: 1 }),
    ...many((n) => record('code', `B${n}`, { n })),
    record('code', 'a', { n: 2 }),
  ];
  await t.throwsAsync(p.load(records), { message: /clashes/ });
  await p.load([record('code', 'A')]);
  await t.throwsAsync(p.load(records), { message: /holds its key equal to that of the record at data.json:2/ });
});

onEach("a dangling reference among streamed rows is refused, also one that a column's default makes", async (t, p) => {
  await (
    await blog(p)
  ).sql(
    'create table blog_note (id SERIAL, body text, author_id integer default 5, foreign key (author_id) references blog_author (id))',
  );
  const notes = (fields) => many((pk) => record('blog.note', pk, { body: 'x'.repeat(100), ...fields(pk) }));
  await t.throwsAsync(p.load([...authors, ...notes((pk) => ({ author: pk === 4000 ? 5 : pk }))]), {
    message: /author: 5 refers to/,
  });
  await t.throwsAsync(p.load([...authors, ...notes((pk) => (pk < 4000 ? {} : { author: pk }))]), {
    message: /blog.note \(pk 10\).* was refused/,
  });
  t.is(await p.count('blog_note'), 0);
});

on('mysql', 'the server still checks a reference into another database', async (t, p) => {
  const other = await blog(await p.twin());
  await (
    await blog(p)
  ).sql(
    `create table blog_note (id SERIAL, body text, author_id integer, far_id integer, foreign key (author_id) references blog_author (id),
       foreign key (far_id) references ${other.database.name}.blog_tag (id))`,
  );
  const notes = many((pk) =>
    record('blog.note', pk, { body: 'x'.repeat(100), author: pk, far_id: pk === 4000 ? 1 : null }),
  );
  await t.throwsAsync(p.load([...authors, ...notes]), { message: /blog.note \(pk 4000\).* was refused/ });
  await p.sql('drop table blog_note');
});

onEach("a parent's trigger fires before its children are written, as in a small load", async (t, p) => {
  await (await blog(p)).load([author(1, 'ann')]);
  const trigger = 'create trigger renamed after update on blog_author for each row';
  const body = 'update blog_post set views = 1';
  await (p.backend === 'postgresql'
    ? p.sql(
        `create function mark() returns trigger language plpgsql as $$ begin ${body}; return null; end $$`,
        `${trigger} execute function mark()`,
      )
    : p.sql(`${trigger} begin ${body}; end`));
  await p.load([
    author(1, 'anne'),
    ...many((pk) => record('blog.post', pk, { title: 'x'.repeat(50), views: 0, author: 1 })),
  ]);
  t.deepEqual(await p.sql('select distinct views from blog_post'), [[0]]);
});
