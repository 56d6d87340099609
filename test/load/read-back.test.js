import { fates, install, tag } from '../support/initial-data.js';
import { on, onEach, record } from '../support/project.js';
import { blog } from '../support/schemas.js';
import { rewriting, trigger } from '../support/triggers.js';

const NOT_TAKEN = /A trigger, a rule or row security has dropped or diverted the write/;
const CAN_IGNORE = ['sqlite3', 'postgresql'];

/** Makes the database pass over writes, with no error. */
function ignore(p, event) {
  const statement = p.backend === 'sqlite3' ? 'select raise(ignore)' : 'null';
  return p.sql(...trigger(p, `before ${event}`, statement, { returning: 'null' }));
}

for (const initialData of ['overwrite', 'keep-edits', 'insert-only']) {
  onEach(`${initialData}: a value that a trigger rewrites is reported, and settles`, async (t, p) => {
    await blog(p, {}, { initialData });
    await p.sql(...rewriting(p, 'blog_tag', 'label', 'upper(new.label)'));
    await install(p, [tag(1, 'a', 'news')]);
    t.regex(p.said, /blog.tag \(pk 1\): the database stored label as "NEWS", not "news"/);
    const again = await p.api.migrate();
    t.true(again.upToDate);
    t.deepEqual(fates(again), []);
  });

  onEach(`${initialData}: a row whose natural key a trigger rewrites is found again`, async (t, p) => {
    await blog(p, {}, { initialData });
    await p.sql(...rewriting(p, 'blog_tag', 'slug', "replace(new.slug, ' ', '-')"));
    await install(p, [tag(undefined, 'a b'), record('blog.post', 1, { title: 'x', tags: [['a b']] })]);
    t.true((await p.api.migrate()).upToDate);
    t.deepEqual(await p.rows('blog_tag', 'id', 'slug'), [[1, 'a-b']]);
    t.is(await p.count('blog_post_tags'), 1);
  });
}

onEach('a report gives the value that the database stored', async (t, p) => {
  await (await blog(p)).sql(...rewriting(p, 'blog_tag', 'label', 'upper(new.label)'));
  await install(p, [tag(1, 'a', 'news')]);
  const { initialData } = await install(p, [tag(1, 'a', 'tips')]);
  t.deepEqual(initialData.rows[0].fields, [{ field: 'label', old: 'NEWS', new: 'TIPS' }]);
});

onEach("overwrite still undoes a person's edit of a rewritten value", async (t, p) => {
  await (await blog(p)).sql(...rewriting(p, 'blog_tag', 'label', 'upper(new.label)'));
  await install(p, [tag(1, 'a', 'news')]);
  await p.sql("update blog_tag set label = 'mine'");
  await p.api.migrate();
  t.deepEqual(await p.column('blog_tag', 'label'), ['NEWS']);
});

for (const pk of [1, undefined]) {
  on(CAN_IGNORE, `an insert that a trigger drops is an error, with the pk ${pk}`, async (t, p) => {
    await ignore(await blog(p), 'insert on blog_tag');
    await t.throwsAsync(install(p, [tag(pk, 'a')]), { message: /initial_data.json:2: blog.tag .*is not in its table/ });
  });
}

on(CAN_IGNORE, 'an update that a trigger drops is an error, for loaddata too', async (t, p) => {
  await install(await blog(p), [tag(1, 'a'), tag(2, 'b')]);
  await ignore(p, 'update on blog_tag');
  await t.throwsAsync(install(p, [tag(1, 'a'), tag(2, 'b', 'B')]), {
    message: /:3: blog.tag \(pk 2\): the update changed no row/,
  });
  await t.throwsAsync(p.load([tag(2, 'b', 'B')]), { message: NOT_TAKEN });
});

on(CAN_IGNORE, 'a prune that a trigger drops is an error', async (t, p) => {
  await install(await blog(p, {}, { prune: true }), [tag(1, 'a'), tag(2, 'b')]);
  await ignore(p, 'delete on blog_tag');
  await t.throwsAsync(install(p, [tag(1, 'a')]), { message: /blog.tag \(pk 2\): the row was pruned, but is still/ });
});

on(CAN_IGNORE, 'a link that a trigger drops is an error', async (t, p) => {
  await ignore(await blog(p), 'insert on blog_post_tags');
  const records = [tag(1, 'a'), record('blog.post', 1, { title: 'x', tags: [1] })];
  await t.throwsAsync(install(p, records), { message: /blog.post \(pk 1\): tags: the links were written, but/ });
});

/** Lets a new user see and add tags, and no more. It gives a function that migrates as that user. */
async function secured(p, settings) {
  await (
    await blog(p, {}, settings)
  ).sql(
    'alter table blog_tag enable row level security',
    'create policy see on blog_tag for select using (true)',
    'create policy add on blog_tag for insert with check (true)',
  );
  const url = await p.user('grant all on schema public to USER', 'grant all on all tables in schema public to USER');
  return (...records) => p.write({ 'seeds/blog/initial_data.json': records }).attempt('migrate', '--url', url);
}

for (const initialData of ['overwrite', 'keep-edits']) {
  on('postgresql', `${initialData}: an update or a prune that row security drops is an error`, async (t, p) => {
    const migrate = await secured(p, { initialData, prune: true });
    t.is((await migrate(tag(1, 'a', 'old'), tag(2, 'b'))).code, 0);
    t.regex((await migrate(tag(1, 'a', 'new'), tag(2, 'b'))).stderr, NOT_TAKEN);
    t.regex((await migrate(tag(1, 'a', 'old'))).stderr, NOT_TAKEN);
  });
}

on('postgresql', 'a row that row security hides is not recorded as deleted', async (t, p) => {
  const migrate = await secured(p, { initialData: 'keep-edits' });
  await migrate(tag(1, 'a', 'old'));
  await p.sql('drop policy see on blog_tag');
  t.regex((await migrate(tag(1, 'a', 'new'))).stderr, /held back \(it was deleted here, or row security hides it\)/);
  await p.api.migrate();
  t.deepEqual(await p.column('blog_tag', 'label'), ['new']);
});

on(['postgresql', 'mysql'], 'an update whose old values a trigger puts back is an error', async (t, p) => {
  await install(await blog(p), [tag(1, 'a', 'old')]);
  await p.sql(
    ...trigger(p, 'before update on blog_tag', `${p.backend === 'mysql' ? 'set ' : ''}new.label = old.label`),
  );
  await t.throwsAsync(install(p, [tag(1, 'a', 'new')]), { message: /holds what it held before/ });
});

onEach('a change that a trigger tidies back to the stored value is not reported as one', async (t, p) => {
  await (await blog(p)).sql(...rewriting(p, 'blog_tag', 'label', 'upper(new.label)'));
  await install(p, [tag(1, 'a', 'news')]);
  const report = await install(p, [tag(1, 'a', 'News')]);
  t.deepEqual(fates(report), []);
  t.true(report.upToDate);
});

on('postgresql', 'a value that a deferred trigger rewrites settles', async (t, p) => {
  const [definition] = trigger(p, '', 'update blog_tag set label = upper(label) where id = new.id');
  await (
    await blog(p)
  ).sql(
    definition,
    `create constraint trigger late after insert on blog_tag deferrable initially deferred for each row
       execute function ${/trigger_\d+/.exec(definition)[0]}()`,
  );
  await install(p, [tag(1, 'a', 'news')]);
  t.true((await p.api.migrate({ dryRun: true })).upToDate);
});
