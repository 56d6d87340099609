// The tables of `../schema.js`, and the triggers that `../model/writes.js` imitates.

// To rebuild a SQLite table, knex parses its definition, and takes an unquoted `plan` for a keyword.
export const CREATE_TABLES = [
  'create table tag (id SERIAL, slug varchar(40) not null unique, title varchar(40), note varchar(40), place integer unique)',
  `create table "plan" (id SERIAL, slug varchar(40) not null unique, title varchar(40), note varchar(40) default 'none',
    price integer, place integer unique)`,
  `create table plan_tags (plan_id integer not null, tag_id integer not null, primary key (plan_id, tag_id),
    foreign key (plan_id) references "plan" (id), foreign key (tag_id) references tag (id))`,
  `create table feature (id SERIAL, slug varchar(40) not null unique, title varchar(40), note varchar(40), price integer,
    plan_id integer, tag_id integer, foreign key (plan_id) references "plan" (id), foreign key (tag_id) references tag (id))`,
  'create table account (id integer primary key, title varchar(40), note varchar(40), revision integer not null default 0)',
  `create table profile (id SERIAL, account_id integer not null unique, title varchar(40), note varchar(40),
    foreign key (account_id) references account (id))`,
  'create table ballast (id integer primary key, title varchar(40), price integer)',
  // Its references put its hook and its record after those of the other tables, so that a kill there has work to undo.
  `create table tripwire (id integer primary key, title varchar(40), feature_id integer, profile_id integer,
    foreign key (feature_id) references feature (id), foreign key (profile_id) references profile (id))`,
];

const SIGN_UP = "insert into profile (account_id, title) values (new.id, 'welcome')";

const postgresTrigger = (name, when, body) => `
  create function ${name}() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
  create trigger ${name} ${when} for each row execute function ${name}();`;

/** For each database, the hooks of `tag` and `account`, given those tables' names. `revision` acts as an `updated_at`. */
export const TRIGGER_HOOKS = {
  sqlite3: ({ tag, account }) => ({
    tag: `
      create trigger lower_new after insert on ${tag} begin update ${tag} set title = lower(title) where id = new.id; end;
      create trigger lower_changed after update on ${tag} begin update ${tag} set title = lower(title) where id = new.id; end;`,
    account: `
      create trigger sign_up after insert on ${account} begin ${SIGN_UP}; end;
      create trigger revise after update on ${account}
        begin update ${account} set revision = old.revision + 1 where id = new.id; end;`,
  }),
  postgresql: ({ tag, account }) => ({
    tag: postgresTrigger('lower_title', `before insert or update on ${tag}`, 'new.title = lower(new.title)'),
    account:
      postgresTrigger('sign_up', `after insert on ${account}`, SIGN_UP) +
      postgresTrigger('revise', `before update on ${account}`, 'new.revision = old.revision + 1'),
  }),
  mysql: ({ tag, account }) => ({
    tag: `
      create trigger lower_new before insert on ${tag} for each row set new.title = lower(new.title);
      create trigger lower_changed before update on ${tag} for each row set new.title = lower(new.title);`,
    account: `
      create trigger sign_up after insert on ${account} for each row ${SIGN_UP};
      create trigger revise before update on ${account} for each row set new.revision = old.revision + 1;`,
  }),
};
