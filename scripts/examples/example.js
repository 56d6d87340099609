import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { connect, createDatabase, onServer, SERVERS } from '../../test/support/servers.js';
import { env, root, scratch } from '../package/scratch.js';

/** A copy of an example, in a git repository, with the packed package and a database of its own. */
export class Example {
  static async create(name, backend, tarball) {
    const folder = path.join(scratch, name);
    const isCopied = (file) => path.basename(file) !== 'node_modules';
    fs.cpSync(path.join(root, 'examples', name), folder, { recursive: true, filter: isCopied });
    const database = await createDatabase(backend, folder);
    const url = database.url.replace(/^sqlite:/, 'file:');
    const example = Object.assign(new Example(), { folder, backend, database, knex: connect(database.config) });
    example.env = { ...env, DATABASE_URL: url, TMPDIR: scratch, CHECKPOINT_DISABLE: '1' };
    example.edit('package.json', 'file:../..', `file:${tarball}`);
    example.write('.gitignore', 'node_modules\n*.sqlite3*\n');
    return example;
  }

  /** Only SQLite's driver needs its install script. Prisma's would download its schema engine. */
  install(...packages) {
    this.run('npm', 'install', '--ignore-scripts', ...packages);
    if (this.backend === 'sqlite3') this.run('npm', 'rebuild', 'better-sqlite3');
  }

  run(command, ...args) {
    return execFileSync(command, args, { cwd: this.folder, env: this.env, encoding: 'utf8', stdio: 'pipe' });
  }

  /** Runs a command of one of its packages. */
  npx(...args) {
    return this.run('npx', '--no', '--', ...args);
  }

  migrate(...flags) {
    return JSON.parse(this.npx('seed', 'migrate', '--json', ...flags));
  }

  /** The rows, as the tool's own client reads them. */
  show() {
    return JSON.parse(this.run(process.execPath, 'show.js'));
  }

  write(file, text) {
    fs.mkdirSync(path.dirname(path.join(this.folder, file)), { recursive: true });
    fs.writeFileSync(path.join(this.folder, file), text);
  }

  edit(file, from, to) {
    const text = fs.readFileSync(path.join(this.folder, file), 'utf8');
    if (!text.includes(from)) throw new Error(`${file} lacks ${from}`);
    this.write(file, text.replace(from, to));
  }

  commit() {
    this.run('git', 'init', '-q');
    this.run('git', 'add', '.');
    this.run('git', '-c', 'user.name=Example', '-c', 'user.email=example@example.com', 'commit', '-qm', 'Release');
  }

  /** Runs the example's own test, and drops the template that it makes. */
  async test() {
    const before = await this.listTemplates();
    this.run('npm', 'test');
    const made = (await this.listTemplates()).filter((name) => !before.includes(name));
    for (const name of made) await onServer(this.backend, SERVERS[this.backend].drop(name));
  }

  async listTemplates() {
    const server = SERVERS[this.backend];
    const databases = server ? await onServer(this.backend, server.list) : [];
    return databases.map(({ name }) => name).filter((name) => name.startsWith('seed_tpl_'));
  }

  async close() {
    await this.knex.destroy();
    await this.database.drop();
  }
}
