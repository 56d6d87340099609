import { on, onEach, record } from '../support/project.js';
import { blog } from '../support/schemas.js';

// Enough records that some are written before the file has been read to its end.
const many = (make) => Array.from({ length: 9000 }, (_, i) => make(i + 10));
const author = (pk, name, bio = 'x'.repeat(100)) => record('blog.author', pk, { name, bio });
const authors = many((pk) => author(pk, `a${pk}`));

onEach('a large load keeps odd text, and the same file again changes nothing', async (t, p) => {
  const texts = ['tab\tand\nline\r', '\\N', 'NULL', '', null, 'back\\', "é 😀 '", '\\.'];
  const records = many((pk) => author(pk, `a${pk}`, texts[pk % texts.length]));
  t.like((await (await blog(p)).load(records)).models[0], { added: 9000 });
  t.deepEqual(await p.dump(), records);
  t.like((await p.load(records.with(8000, author(8010, 'changed')))).models[0], { changed: 1, unchanged: 8999 });
});

onEach('a later record still wins over one that was written early', async (t, p) => {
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
});

onEach('a fault among early rows is named, and nothing stays', async (t, p) => {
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

onEach("a dangling reference among early rows is refused, also one that a column's default makes", async (t, p) => {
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
  const [trigger, body] = [
    'create trigger renamed after update on blog_author for each row',
    'update blog_post set views = 1',
  ];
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
