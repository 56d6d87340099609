import { execFileSync } from 'node:child_process';
import { migration, on, onEach } from '../support/project.js';
import { runInClient, toolArguments } from '../support/servers.js';
import { TOOLS } from '../support/tools.js';

const NOTE = 'create table note (id integer primary key, body text)';
const needs = TOOLS.sqlite3 && TOOLS.psql && TOOLS.mysql && TOOLS.pg_dump && TOOLS.mysqldump;

const COMMON = `-- a comment; with 'a quote
/* another; "one" */
insert into note values (1, 'who? 100% -- not a comment; é 😀');
BEGIN;
insert into note values (2, 'it''s
two lines');
COMMIT;
BEGIN;
insert into note values (3, 'undone');
ROLLBACK;
`;

const OWN = {
  sqlite3: `create table [odd;name] (id integer);
create trigger copy after insert on note begin
  insert into [odd;name] values (case when new.id > 5 then 1 else 0 end); select 1;
end;
insert into note values (6, 'back\\')`,
  postgresql: `create table odd (id integer, body text);
create function twice(n integer) returns integer language sql begin atomic select case when n > 0 then n * 2 end; end;
create function quoted() returns text language plpgsql as $fn$ begin return $$a;b$$; end $fn$;
create rule copy as on insert to odd do also (insert into note values (new.id + 100, 'x'); insert into note values (new.id + 200, 'y'));
insert into odd values (twice(2), quoted() || E'\\';' /* a /* nested; */ comment */ || ('{"a": 1}'::jsonb ? 'a')::text);
COPY note (id, body) FROM stdin;
7\tit's; -- data\\twith a tab
8\t\\N
\\.
select 1`,
  mysql: `# a comment; here
create table \`odd;name\` (id integer);
DELIMITER $$
create trigger copy after insert on note for each row begin insert into \`odd;name\` values (new.id); set @x = ';'; end$$
DELIMITER ;
/*!50000 insert into note values (6, 'a \\' b; "c"') */;
insert into note values (5--2, "double; quoted")`,
};

const withHook = (p, text) => p.write({ 'migrations/1.js': migration(NOTE), 'sql/note.sql': text });

async function byClient(p, text) {
  const reference = await p.twin();
  runInClient(p.backend, reference.database, `${NOTE};`);
  runInClient(p.backend, reference.database, text);
  return reference.snapshot();
}

onEach(
  "gives what the database's own client gives",
  async (t, p) => {
    const text = COMMON + OWN[p.backend];
    await withHook(p, text).api.migrate();
    t.deepEqual(await p.snapshot(), await byClient(p, text));
    t.true((await p.count('note')) > 2);
  },
  { needs },
);

onEach(
  'gives the same for CRLF line ends',
  async (t, p) => {
    const text = (COMMON + OWN[p.backend]).replaceAll('\n', '\r\n');
    await withHook(p, text).api.migrate();
    t.deepEqual(await p.snapshot(), await byClient(p, text));
  },
  { needs },
);

for (const flags of [[], ['--raw']]) {
  onEach(
    `sqlcustom ${flags} piped to the client has the effect of the files`,
    async (t, p) => {
      withHook(p, `${COMMON}${OWN[p.backend]};\n-- seed:down\ndrop table note;`).write({
        [`sql/note.${p.backend}.sql`]: "insert into note values (50, 'no terminator') -- here",
      });
      const { stdout } = await p.seed('sqlcustom', 'main', ...flags);
      t.regex(stdout, new RegExp(`^-- sql/note.${p.backend}.sql\n[^]*\n-- sql/note.sql\n`));
      t.is(stdout.includes("insert into note values (1, 'who?"), flags.length > 0);
      t.false(
        p.backend === 'sqlite3'
          ? p.exists(p.database.name.slice(p.dir.length))
          : (await p.tables({ own: true })).length > 0,
      );
      await p.api.migrate();
      t.deepEqual(await byClient(p, stdout), await p.snapshot());
    },
    { needs },
  );
}

onEach(
  "runs the output of the database's own dump",
  async (t, p) => {
    const origin = await p.twin();
    const binary = { sqlite3: "x'00ff80'", postgresql: "'\\x00ff80'", mysql: "x'00ff8027'" }[p.backend];
    await origin.sql(
      `create table parent (id SERIAL, body text, bytes ${p.backend === 'postgresql' ? 'bytea' : 'blob'})`,
      'create table child (id SERIAL, parent_id integer, foreign key (parent_id) references parent (id))',
      `insert into parent (body, bytes) values ('é; 😀\n--', ${binary})`,
      'insert into child (parent_id) values (1)',
    );
    await origin.watchUpdates('parent');
    const [program, ...rest] = { sqlite3: ['sqlite3', '.dump'], postgresql: ['pg_dump'], mysql: ['mysqldump'] }[
      p.backend
    ];
    withHook(p, execFileSync(program, [...toolArguments(p.backend, origin.database), ...rest]));
    await p.write({ 'seeds/initial_data.json': [{ model: 'note', pk: 1, fields: { body: 'é' } }] }).api.migrate();
    t.deepEqual(await p.snapshot(), { ...(await origin.snapshot()), note: ['{"id":1,"body":"é"}'] });
    await p.sql("update parent set body = 'x'", 'insert into child (parent_id) values (1)');
    t.deepEqual([await p.count('writes'), await p.column('child', 'id')], [1, [1, 2]]);
  },
  { needs },
);

on(
  'mysql',
  "a dump's GTID statements neither change the server's history nor hide its rows from replicas",
  async (t, p) => {
    await withHook(
      p,
      `SET @MYSQLDUMP_TEMP_LOG_BIN = @@SESSION.SQL_LOG_BIN;
    SET @@SESSION.SQL_LOG_BIN= 0;
    SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ '3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5';
    insert into note values (1, @@sql_log_bin);
    SET @@SESSION.SQL_LOG_BIN = @MYSQLDUMP_TEMP_LOG_BIN;`,
    ).api.migrate();
    t.regex((await p.column('note', 'body'))[0], /^(1|ON)$/);
    t.notRegex(String(await p.sql("show global variables like 'gtid_purged'")), /3e11fa47/);
  },
);

on('postgresql', "passes over a newer pg_dump's settings, and no others", async (t, p) => {
  await t.throwsAsync(withHook(p, 'SET transaction_timeuot = 0;').api.migrate(), {
    message: /unrecognized configuration/,
  });
  await withHook(p, "SET transaction_timeout = 0;\ninsert into note values (1, 'a');").api.migrate();
  t.is(await p.count('note'), 1);
});

onEach('reads a byte-order mark, UTF-16 and Windows-1252', async (t, p) => {
  const text = (id) => `-- seed:run on-change\ninsert into note values (${id}, 'café');`;
  await withHook(p, `\ufeff${text(1)}`).api.migrate();
  await withHook(p, Buffer.from(`\ufeff${text(2)}`, 'utf16le')).api.migrate();
  t.regex((await withHook(p, Buffer.from(text(3), 'latin1')).api.migrate()).warnings[0], /note.sql:2: .*Windows-1252/);
  t.deepEqual(await p.column('note', 'body'), ['café', 'café', 'café']);
});

onEach('refuses client commands, and a switch to another database', async (t, p) => {
  const [command, change] = {
    sqlite3: ['.read x.sql', '.open other'],
    postgresql: ['\\i x.sql', '\\connect other'],
    mysql: ['source x.sql', 'USE other;'],
  }[p.backend];
  await t.throwsAsync(withHook(p, `select 1;\n${command}\n`).api.migrate(), {
    message: /note.sql:2: .* is a command of the \w+ client/,
  });
  await t.throwsAsync(withHook(p, `insert into note values (1, 'a');\n${change}\n`).api.migrate(), {
    message: /note.sql:2: .* switches to another database/,
  });
  t.is(await p.count('note'), 0);
});

onEach('commits a file as one, whatever its own COMMIT says', async (t, p) => {
  await t.throwsAsync(withHook(p, "begin;\ninsert into note values (1, 'a');\ncommit;\nnot sql;").api.migrate(), {
    message: /note.sql:4: /,
  });
  t.is(await p.count('note'), 0);
});

onEach("keeps a file's settings from later steps", async (t, p) => {
  const [set, get] = {
    sqlite3: ['pragma foreign_keys = off;', 'select foreign_keys from pragma_foreign_keys'],
    postgresql: [
      "set search_path = ''; set lock_timeout = 77;",
      "select count(*) from pg_settings where name = 'lock_timeout' and setting = '0'",
    ],
    mysql: ['set foreign_key_checks = 0;', 'select @@foreign_key_checks'],
  }[p.backend];
  const insert = (id) => `insert into note values (${id}, (${get}))`;
  withHook(p, `${insert(1)};`).configure({}, { pool: { min: 0, max: 1 } });
  p.write({
    [`sql/note.${p.backend}.sql`]: set,
    'management.js': `import { onPostMigrate } from 'postmigrate'; onPostMigrate('main', ({ knex }) => knex.raw(${JSON.stringify(insert(2))}));`,
  });
  await p.api.migrate();
  t.deepEqual(await p.column('note', 'body'), ['1', '1']);
});

on('postgresql', 'points at the line inside a statement, and inside COPY data', async (t, p) => {
  await t.throwsAsync(withHook(p, 'select 1;\nselect\n  1,\n  nothing;').api.migrate(), {
    message: /note.sql:4: column "nothing"/,
  });
  await t.throwsAsync(withHook(p, 'copy note from stdin;\n1\ta\nx\tb\n\\.\n').api.migrate(), {
    message: /note.sql:3: invalid input/,
  });
});

onEach('reads lines that end in a bare carriage return', async (t, p) => {
  await withHook(p, "-- notes\rinsert into note values (1, 'a');\r").api.migrate();
  t.is(await p.count('note'), 1);
});

on('sqlite3', 'refuses a NUL character, which would hide a statement', async (t, p) => {
  await t.throwsAsync(withHook(p, "select 1;\n\0insert into note values (1, 'a');").api.migrate(), {
    message: /note.sql:2: .*NUL/,
  });
});

const FAMILY = `create table p (id integer primary key); create table c (p integer references p on delete cascade);
  insert into p values (1), (2); insert into c values (1), (2);`;

for (const [backend, title, text] of [
  [
    'sqlite3',
    'a table that is rebuilt',
    `${FAMILY} create table p2 (id integer primary key, x); insert into p2 select id, 0 from p; drop table p; alter table p2 rename to p;`,
  ],
  ['sqlite3', 'a row that is replaced', `${FAMILY} insert or replace into p values (1);`],
  [
    'sqlite3',
    "a row before its parent's table",
    'create table c (p references p); insert into c values (1); create table p (id integer primary key); insert into p values (1);',
  ],
  [
    'sqlite3',
    'strings in double quotes',
    `create table t ("s" text check ("s" in ("a", "it's", "s""")));
    insert into "t" ("s") values ("a"), ("it's"); insert into note select 1, "s" || "!" from t where "s" = "a";`,
  ],
  [
    'postgresql',
    'what ends with a transaction',
    `create schema s;
    begin; set local search_path = s; set local time zone 'Asia/Tokyo'; select set_config('app.who', 'me', true);
    create table a (id integer); create temp table x (id integer) on commit drop; commit;
    begin; create temp table x (id integer) on commit drop; insert into note values (1, 'kept'); commit and chain;
    insert into note values (2, 'undone'); rollback;
    create table b as select current_setting('timezone') as zone, current_setting('app.who') as who;`,
  ],
  [
    'mysql',
    'a variable beside a column',
    "insert into note values (1, 'a'), (2, 'b'); set @n = 'a'; delete from note where body = @n;",
  ],
  [
    'mysql',
    'several statements before one delimiter',
    `DELIMITER $$
drop procedure if exists p; create table t (id integer);
create procedure p() begin insert into t values (1); insert into t values (2); end$$
call p(); call p()$$`,
  ],
]) {
  on(
    backend,
    `gives what the client gives for ${title}`,
    async (t, p) => {
      await withHook(p, text).api.migrate();
      t.deepEqual(await p.snapshot(), await byClient(p, text));
    },
    { needs },
  );
}

on('sqlite3', 'a delete cascades, and where it cannot, leaves no orphan', async (t, p) => {
  for (const first of ['replace into p values (1);', 'pragma foreign_keys = off; pragma foreign_keys = on;']) {
    await t.throwsAsync(withHook(p, `${FAMILY} ${first} delete from p where id = 2;`).api.migrate(), {
      message: /1 from c to p. .*\nNothing cascades/,
    });
  }
  await withHook(p, `${FAMILY} delete from p where id = 2;`).api.migrate();
  t.deepEqual(await p.column('c', 'p'), [1]);
});

on(['postgresql', 'mysql'], 'says when a file needs to have no transaction', async (t, p) => {
  await t.throwsAsync(withHook(p, 'select * from note; set transaction isolation level serializable;').api.migrate(), {
    message: /note.sql:1: [^]*seed:no-transaction/,
  });
});

on('postgresql', "refuses a file that drops the tool's own tables", async (t, p) => {
  await t.throwsAsync(withHook(p, 'drop schema public cascade; create schema public;').api.migrate(), {
    message: /note.sql: it drops the seed_ tables/,
  });
  t.is(await p.count('note'), 0);
});
