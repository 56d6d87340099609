import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { openProject } from '../../src/index.ts';
import { connect, createDatabase, onServer, probe, rowsOf } from './servers.js';

export const ROOT = path.resolve(import.meta.dirname, '../..');
export const BIN = path.join(ROOT, 'dist/cli/seed.cjs');
export const BACKENDS = ['sqlite3', 'postgresql', 'mysql'];

const { reachable, versions } = await probe();
export const IS_MARIADB = /mariadb/i.test(versions.mysql ?? '');
export const POSTGRES_VERSION = Number(/\d+/.exec(versions.postgresql ?? '0')[0]);
export const isReachable = (backend) => reachable.includes(backend);

// The tests choose their own databases, and compare plain text.
for (const name of ['DATABASE_URL', 'FORCE_COLOR', 'NODE_ENV', 'SEED_ENV', 'SEED_MASK_SECRET']) {
  Reflect.deleteProperty(process.env, name);
}

/** JavaScript source for a value, functions included. */
export function source(value) {
  if (typeof value === 'function') return String(value);
  if (Array.isArray(value)) return `[${value.map(source).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'undefined';
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${JSON.stringify(key)}: ${source(item)}`)
    .join(', ')} }`;
}

/** A migration module. Each direction is a function of knex, or SQL statements. */
export function migration(up, down, config) {
  const code = (body) =>
    typeof body === 'function'
      ? body
      : `async (knex) => { for (const sql of ${source([body].flat())}) await knex.raw(sql); }`;
  return [
    `export const up = ${code(up)};`,
    down && `export const down = ${code(down)};`,
    config && `export const config = ${source(config)};`,
  ]
    .filter(Boolean)
    .join('\n');
}

export const record = (model, pk, fields = {}) => (pk === undefined ? { model, fields } : { model, pk, fields });

export function temporaryFolder(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'postmigrate-test-')));
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function start(command, args, { input, env, ...options } = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  return Object.assign(child, {
    output,
    done: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })),
  });
}

export async function until(condition) {
  for (const deadline = Date.now() + 60_000; !(await condition());) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

/** A user's project in a temporary folder, with a database of its own. */
export class TestProject {
  events = [];

  /** `serverUrl` names another server than the backend's usual one. */
  static async create(t, backend, serverUrl) {
    const project = new TestProject();
    const dir = temporaryFolder(t);
    const database = await createDatabase(backend, dir, serverUrl);
    const knex = connect(database.config);
    t.teardown(() => knex.destroy().then(database.drop));
    fs.mkdirSync(path.join(dir, 'node_modules'));
    fs.symlinkSync(ROOT, path.join(dir, 'node_modules/postmigrate'));
    for (const name of ['knex', '@types']) {
      fs.symlinkSync(path.join(ROOT, 'node_modules', name), path.join(dir, 'node_modules', name));
    }
    Object.assign(project, { t, backend, dir, database, knex, url: database.url });
    return project.write({ 'package.json': '{ "type": "module" }' }).configure({});
  }

  /** Another project with this one's files, and an empty database. */
  async twin(backend = this.backend) {
    const other = await TestProject.create(this.t, backend);
    const filter = (file) => !/node_modules|\.sqlite3$|knexfile/.test(path.basename(file));
    fs.cpSync(this.dir, other.dir, { recursive: true, filter });
    return other.configure(this.settings, this.extra);
  }

  /** Makes a user on the server, runs `grants` with USER standing for its name, and gives a URL that logs it in. */
  async user(...grants) {
    const name = `postmigrate_test_${randomBytes(4).toString('hex')}`;
    const isPostgres = this.backend === 'postgresql';
    await this.sql(isPostgres ? `create user ${name} password 'x'` : `create user ${name} identified by 'x'`);
    this.t.teardown(async () => {
      if (isPostgres) await this.sql(`drop owned by ${name} cascade`);
      await onServer(this.backend, `drop user ${name}`);
    });
    for (const grant of grants) await this.sql(grant.replaceAll('USER', name));
    return Object.assign(new URL(this.url), { username: name, password: 'x' }).href;
  }

  /** A list is written as JSON, and null removes the file. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
      if (content === null) fs.rmSync(this.path(name));
      else {
        fs.writeFileSync(
          this.path(name),
          Array.isArray(content) ? `[\n${content.map((item) => JSON.stringify(item)).join(',\n')}\n]` : content,
        );
      }
    }
    return this;
  }

  path(name) {
    return path.join(this.dir, name);
  }

  read(name, encoding = 'utf8') {
    return fs.readFileSync(this.path(name), encoding);
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  configure(settings, extra = {}) {
    Object.assign(this, { settings, extra });
    return this.write({
      'knexfile.js': `export default ${source({ ...this.database.config, ...extra, seed: settings })};`,
    });
  }

  /** The library's methods, each on a newly opened project. */
  api = new Proxy(
    {},
    {
      get:
        (_, method) =>
        async (...args) => {
          this.events = [];
          const project = await openProject({
            cwd: this.dir,

            onEvent: (event) => this.events.push(event),
          });
          return project[method](...args).finally(() => project.close());
        },
    },
  );

  get said() {
    return this.events.map(({ message }) => message).join('\n');
  }

  start(args, options) {
    return start(process.execPath, [BIN, ...args], { cwd: this.dir, ...options });
  }

  /** Runs the command, whatever becomes of it. */
  attempt(...args) {
    return this.start(args).done;
  }

  /** Runs the command, which must succeed. */
  async seed(...args) {
    const result = await this.attempt(...args);
    if (result.code !== 0) throw new Error(`seed ${args.join(' ')} exited ${result.code}:\n${result.stderr}`);
    return result;
  }

  /** Runs Node in the project's folder, which must succeed. */
  async node(args, options) {
    const result = await start(process.execPath, args, { cwd: this.dir, ...options }).done;
    if (result.code !== 0) throw new Error(`node ${args.join(' ')} exited ${result.code}:\n${result.stderr}`);
    return result;
  }

  /** Loads records, or a file's text, through `loaddata`. */
  load(content, { name = 'data.json', ...options } = {}) {
    return this.write({ [name]: content }).api.loaddata([name], options);
  }

  async dump(labels, options) {
    return JSON.parse((await this.api.dumpdata(labels, options)).text);
  }

  /** Runs statements. `SERIAL` stands for an id that counts up, and "names" are quoted for the database. */
  async sql(...statements) {
    let result;
    for (const statement of statements) result = await this.knex.raw(this.dialect(statement));
    const rows = rowsOf(this.backend, result);
    return Array.isArray(rows) ? rows.map((row) => Object.values(row)) : undefined;
  }

  dialect(sql) {
    const serial = {
      sqlite3: 'integer primary key autoincrement',
      postgresql: 'serial primary key',
      mysql: 'integer primary key auto_increment',
    };
    const text = sql.replaceAll('SERIAL', serial[this.backend]);
    return this.backend === 'mysql'
      ? text.replace(/'[^']*'|"(\w[\w ]*)"/g, (match, name) => (name ? `\`${name}\`` : match))
      : text;
  }

  /** A table's rows as lists, in the order of the columns asked for. */
  rows(table, ...columns) {
    const list = columns.length > 0 ? columns.join(', ') : '*';
    return this.sql(`select ${list} from ${table} order by ${columns.length > 1 ? '1, 2' : '1'}`);
  }

  async column(table, name) {
    return (await this.rows(table, name)).flat();
  }

  async count(table) {
    return Number((await this.sql(`select count(*) from ${table}`))[0][0]);
  }

  async tables({ own = false } = {}) {
    const sql = {
      sqlite3: "select name from sqlite_master where type = 'table' and name not like 'sqlite%'",
      postgresql: 'select tablename from pg_tables where schemaname = current_schema()',
      mysql:
        "select table_name from information_schema.tables where table_schema = database() and table_type = 'BASE TABLE'",
    };
    return (await this.sql(sql[this.backend]))
      .flat()
      .filter((name) => name !== 'seed_migrations_lock')
      .filter((name) => own || !/^(seed_|knex_)/.test(name))
      .sort();
  }

  /** Every row of every table, for comparing two states. */
  async snapshot(options) {
    const snapshot = {};
    for (const table of await this.tables(options)) {
      snapshot[table] = (await this.knex(table).select()).map((row) => JSON.stringify(row)).sort();
    }
    return snapshot;
  }

  /** Makes each update of the table leave a row in `writes`. */
  async watchUpdates(table) {
    await this.sql('create table if not exists writes (id integer)');
    const body = 'insert into writes values (1)';
    const trigger = `create trigger watch_${table} after update on ${table} for each row`;
    if (this.backend !== 'postgresql') return this.sql(`${trigger} begin ${body}; end`);
    return this.sql(
      `create or replace function watch() returns trigger language plpgsql as $$ begin ${body}; return null; end $$`,
      `${trigger} execute function watch()`,
    );
  }
}
