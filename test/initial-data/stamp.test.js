import { fates, install, KEEP, tag } from '../support/initial-data.js';
import { on, onEach, onSqlite, record } from '../support/project.js';
import { blog } from '../support/schemas.js';
import { trigger } from '../support/triggers.js';

const TAGS = Array.from({ length: 1200 }, (_, i) => tag(i + 1, `tag${i + 1}`, 'Label'));
const ANN = record('blog.author', undefined, { name: 'ann', bio: 'Ours' });
const POST = record('blog.post', 1, { title: 'First', author: ['bob'], tags: [1, 2] });

/** Migrates, and says whether the fixtures had to be read. */
async function migrate(p, options) {
  const report = await p.api.migrate(options);
  return { ...report, wasRead: /Read [\d,]+ records/.test(p.said) };
}

async function installed(p, settings) {
  await (await blog(p, {}, settings)).sql("insert into blog_author (name) values ('bob')");
  await install(p, [...TAGS, ANN, POST]);
  return p;
}

onEach('unchanged data is not read again, from the first run after its install', async (t, p) => {
  const before = await (await installed(p)).snapshot({ own: true });
  const report = await migrate(p);
  t.like(report, { wasRead: false, upToDate: true, initialData: { records: 1202 } });
  t.deepEqual(report.initialData.models.map(({ unchanged }) => unchanged).sort(), [1, 1, 1200]);
  t.false((await migrate(p, { dryRun: true })).wasRead);
  t.deepEqual(await p.snapshot({ own: true }), before);
});

const EDITS = {
  'a changed case': "update blog_tag set label = 'label' where id = 700",
  'a deleted row': 'delete from blog_tag where id = 700',
  'an edit in a small table': "update blog_author set bio = null where name = 'ann'",
  'a deleted link': 'delete from blog_post_tags where tag_id = 2',
  'an added link': 'insert into blog_post_tags (post_id, tag_id) values (1, 9)',
};

onEach('any edit is noticed and undone, and the run after that reads nothing', async (t, p) => {
  await installed(p);
  for (const [edit, sql] of Object.entries(EDITS)) {
    await p.sql(sql);
    t.false((await migrate(p, { dryRun: true })).upToDate, edit);
    t.false((await migrate(p)).upToDate, edit);
    t.like(await migrate(p), { wasRead: false, upToDate: true }, edit);
  }
});

onEach('a natural key that has passed to another row is noticed', async (t, p) => {
  await (
    await installed(p)
  ).sql("update blog_author set name = 'old' where name = 'bob'", "insert into blog_author (name) values ('bob')");
  t.deepEqual(fates(await migrate(p)), ['change blog.post 1']);
});

onEach("the application's own rows beside a few records don't count", async (t, p) => {
  await (await installed(p)).sql("insert into blog_author (name) values ('eve')", 'update blog_post set views = 7');
  t.false((await migrate(p)).wasRead);
});

onEach('a standing conflict is reported without reading, until it is settled', async (t, p) => {
  await (await installed(p, KEEP)).sql("update blog_tag set label = 'Mine' where id = 1");
  const first = await install(p, [tag(1, 'tag1', 'New'), tag(2, 'tag2', 'New'), ...TAGS.slice(2)]);
  const second = await migrate(p);
  t.like(second, { wasRead: false, conflicts: 1, warnings: first.warnings });
  await p.sql("update blog_tag set label = 'New' where id = 1");
  t.is((await migrate(p)).conflicts, 0);
});

onSqlite('a change to a required file, a setting or the schema is noticed', async (t, p) => {
  const requiring = [{ ...TAGS[0], requires: ['authors'] }, ...TAGS.slice(1)];
  await install((await blog(p)).write({ 'seeds/blog/authors.json': [ANN] }), requiring);
  t.false((await migrate(p)).wasRead);
  p.write({ 'seeds/blog/authors.json': [record('blog.author', undefined, { name: 'amy', bio: 'Ours' })] });
  t.false((await migrate(p)).upToDate);
  t.deepEqual(fates(await migrate(p.configure({ apps: ['blog'], prune: true }))), ['prune blog.author 1']);
  await p.sql('alter table blog_tag rename column label to title');
  await t.throwsAsync(migrate(p), { message: /there is no field "label"/ });
});

onSqlite('a convert function is called on every run', async (t, p) => {
  await install(await blog(p, { 'blog.tag': { convert: { label: (value) => value } } }), TAGS);
  t.true((await migrate(p)).wasRead);
});

onSqlite('a warning about the fixtures is given on every run', async (t, p) => {
  const { warnings } = await install(await blog(p), [...TAGS, TAGS[0]]);
  t.like(await migrate(p), { wasRead: false, warnings });
  t.is(warnings.length, 1);
});

on('postgresql', 'a key that has changed its type does no harm', async (t, p) => {
  await (await blog(p)).sql('create table blog_unit (code text primary key)');
  await install(p, [...TAGS, record('blog.unit', 'one')]);
  await p.sql('alter table blog_unit alter code type integer using 1');
  t.true((await install(p, [...TAGS, record('blog.unit', 1)])).upToDate);
});

onEach('a large first install records every row, also one that a later trigger changes', async (t, p) => {
  const tags = Array.from({ length: 9000 }, (_, i) => tag(i + 1, `tag${i + 1}`, 'Label'));
  await (
    await blog(p, {}, { ...KEEP, prune: true })
  ).sql(
    'create table blog_vote (id integer primary key, tag_id integer, foreign key (tag_id) references blog_tag (id))',
    ...trigger(p, 'after insert on blog_vote', "update blog_tag set label = 'Voted' where id = new.tag_id"),
  );
  const vote = record('blog.vote', 1, { tag: 2000 });
  await install(p, [...tags, vote]);
  t.regex(p.said, /Loaded [\d,]+ records while the fixtures were being read/);
  const changed = tags.with(1999, tag(2000, 'tag2000', 'New')).toSpliced(2500, 1);
  t.deepEqual(fates(await install(p, [...changed, vote])), ['change blog.tag 2000', 'prune blog.tag 2501']);
});
