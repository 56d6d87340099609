import { migration, record } from './project.js';

export const BLOG = [
  'create table blog_author (id SERIAL, name varchar(50) not null unique, bio text)',
  'create table blog_tag (id SERIAL, slug varchar(20) not null unique, label varchar(50))',
  `create table blog_post (id SERIAL, title varchar(50) not null, views integer not null default 0, author_id integer,
     foreign key (author_id) references blog_author (id))`,
  `create table blog_post_tags (id SERIAL, post_id integer not null, tag_id integer not null, unique (post_id, tag_id),
     foreign key (post_id) references blog_post (id) on delete cascade, foreign key (tag_id) references blog_tag (id) on delete cascade)`,
  `create table blog_comment (id SERIAL, body varchar(50) not null, post_id integer not null,
     foreign key (post_id) references blog_post (id) on delete cascade)`,
];

export const BLOG_ROWS = [
  record('blog.author', 1, { name: 'ann', bio: null }),
  record('blog.author', 2, { name: 'bob', bio: '100% sure' }),
  record('blog.tag', 1, { slug: 'news', label: 'News' }),
  record('blog.tag', 2, { slug: 'tips', label: 'Tips' }),
  record('blog.post', 1, { title: 'First', views: 5, author: 1, tags: [1, 2] }),
  record('blog.post', 2, { title: 'Second', views: 10, author: 2, tags: [2] }),
  record('blog.post', 3, { title: 'Third', views: 0, author: null, tags: [] }),
  record('blog.comment', 1, { body: 'Nice', post: 1 }),
  record('blog.comment', 2, { body: 'Agreed', post: 1 }),
];

/** The blog's tables, made directly, with settings for its models. */
export async function blog(project, models = {}, settings = {}) {
  await project.sql(...BLOG);
  return project.configure({ apps: ['blog'], models, ...settings });
}

export async function filledBlog(project, models, settings) {
  await (await blog(project, models, settings)).load(BLOG_ROWS);
  return project;
}

/** A migration that makes tables, given their definitions, and drops them again. */
export function creating(project, ...definitions) {
  const drops = definitions.map((sql) => `drop table ${/create table (\w+)/.exec(sql)[1]}`).reverse();
  return migration(
    definitions.map((sql) => project.dialect(sql)),
    drops,
  );
}

/** Two apps, of which the second refers to the first. */
export function twoApps(project, settings = {}) {
  return project.configure({ apps: [{ name: 'shop', dependsOn: ['auth'] }, 'auth'], ...settings }).write({
    'migrations/auth/0001_user.js': creating(
      project,
      'create table auth_user (id SERIAL, name varchar(50) not null unique)',
    ),
    'migrations/auth/0002_group.js': creating(project, 'create table auth_group (id SERIAL, name varchar(50))'),
    'migrations/shop/0001_order.js': creating(
      project,
      'create table shop_order (id SERIAL, note varchar(50), user_id integer, foreign key (user_id) references auth_user (id))',
    ),
  });
}

/** Two tables that each need a row of the other. */
export function cycle(project) {
  const team = 'create table org_team (id SERIAL, name varchar(20) not null unique, lead_id integer not null';
  const lead = 'foreign key (lead_id) references org_member (id)';
  const member = `create table org_member (id SERIAL, name varchar(20) not null unique, team_id integer not null, boss_id integer,
    foreign key (team_id) references org_team (id), foreign key (boss_id) references org_member (id))`;
  project.configure({ apps: ['org'] });
  return project.backend === 'sqlite3'
    ? project.sql(`${team}, ${lead})`, member)
    : project.sql(`${team})`, member, `alter table org_team add ${lead}`);
}
