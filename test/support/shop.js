// A small shop whose rows people keep by hand.
import { creating } from './schemas.js';

export const INITIAL = 'seeds/initial_data.yaml';

export function shop(p, settings = {}) {
  const models = { ...settings.models, plan: { naturalKey: ['slug'], ...settings.models?.plan } };
  return p.configure({ ...settings, models }).write({
    'migrations/0001_shop.js': creating(
      p,
      'create table feature (id SERIAL, slug varchar(30) not null unique)',
      `create table plan (id SERIAL, slug varchar(30) not null unique, title varchar(60), price decimal(8, 2),
         stripe_id varchar(60) unique, seats integer not null default 1)`,
      `create table plan_features (plan_id integer not null, feature_id integer not null, primary key (plan_id, feature_id),
         foreign key (plan_id) references plan (id) on delete cascade,
         foreign key (feature_id) references feature (id) on delete cascade)`,
      `create table perk (id SERIAL, plan_id integer not null, slug varchar(30) not null, title varchar(60),
         unique (plan_id, slug), foreign key (plan_id) references plan (id) on delete cascade)`,
      `create table account (id SERIAL, name varchar(60) not null unique, password varchar(60), plan_id integer,
         created_at timestamp default current_timestamp, foreign key (plan_id) references plan (id) on delete set null)`,
      'create table email (id SERIAL, slug varchar(30) not null unique, body text)',
    ),
  });
}

/** Migrates with this initial data. */
export const ship = (p, yaml, options) => p.write({ [INITIAL]: yaml }).api.migrate(options);

export const actions = ({ initialData }) =>
  initialData.rows.map(({ action, fields }) => [action, ...fields.map(({ field }) => field)].join(' '));

export const linksOf = async (p, slug) =>
  (
    await p.sql(`select f.slug from plan_features l join feature f on f.id = l.feature_id join plan p on p.id = l.plan_id
      where p.slug = '${slug}' order by 1`)
  ).flat();

/** Asserts that a dry run has nothing to do, and that another migrate writes nothing. */
export async function assertSettled(t, p) {
  t.true((await p.api.migrate({ dryRun: true })).upToDate);
  const before = await p.snapshot({ own: true });
  await p.api.migrate();
  t.deepEqual(await p.snapshot({ own: true }), before);
}
