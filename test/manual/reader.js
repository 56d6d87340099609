// Someone who reads the manual, with a folder and databases of their own.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { follow, readBlocks } from '../support/manual.js';
import { BIN, ROOT, TestProject } from '../support/project.js';

const GIT_ENV = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'Reader',
  GIT_AUTHOR_EMAIL: 'reader@example.com',
  GIT_COMMITTER_NAME: 'Reader',
  GIT_COMMITTER_EMAIL: 'reader@example.com',
};

const PROGRAMS = {
  seed: BIN,
  knex: path.join(ROOT, 'node_modules/knex/bin/cli.js'),
  ava: path.join(ROOT, 'node_modules/ava/entrypoints/cli.mjs'),
};

/** The tutorial's files, as they stand at its end. They are the same for every database. */
let tutorialFiles;

export class Reader {
  /** A reader who has installed the package in the empty project `p`. `DATABASE_URL` is that project's database. */
  static async create(p) {
    const production = await TestProject.create(p.t, p.backend);
    const staging = await TestProject.create(p.t, p.backend);
    const env = { ...GIT_ENV, DATABASE_URL: p.url, PRODUCTION_URL: production.url, STAGING_URL: staging.url };
    const reader = Object.assign(new Reader(), { p, production, staging, env });
    // This is the kind of package that `npm init` makes.
    p.write({ 'knexfile.js': null, 'package.json': '{ "type": "commonjs" }' });
    fs.symlinkSync(path.join(ROOT, 'node_modules/ava'), p.path('node_modules/ava'));
    for (const [name, file] of Object.entries(PROGRAMS)) reader.install(name, process.execPath, file);
    return reader;
  }

  /** A reader who has finished the tutorial: its files are committed, and installed in development and in production. */
  static async afterTutorial(p) {
    tutorialFiles ??= await followTutorial(p.t);
    const reader = await Reader.create(p);
    p.write(tutorialFiles);
    await reader.run('git init -q -b main', 'git add .', 'git commit -qm Tutorial');
    await reader.run('npx seed migrate -v 0', 'npx seed migrate -v 0 --url "$PRODUCTION_URL"');
    return reader;
  }

  /** Gives the reader a program of this name, which runs `command`. */
  install(name, ...command) {
    const file = `node_modules/.bin/${name}`;
    const words = command.map((word) => `'${word}'`).join(' ');
    this.p.write({ [file]: `#!/bin/sh\nexec ${words} "$@"\n` });
    fs.chmodSync(this.p.path(file), 0o755);
  }

  /** Asserts that the blocks' commands do what the page shows. */
  async follow(blocks) {
    const { t, dir, backend } = this.p;
    const adapt = (command) => this.nameOwnDatabases(command);
    const { actual, shown } = await follow(blocks, { cwd: dir, env: this.env, backend, adapt });
    t.not(shown.length, 0);
    t.deepEqual(actual, shown);
  }

  /** Runs commands that the page takes as done. They must succeed, and print nothing. */
  run(...commands) {
    const text = commands.map((command) => `$ ${command}\n`).join('');
    return this.follow([{ language: 'console', text, backends: [], exitCode: 0 }]);
  }

  /** The manual calls its databases `production` and `staging`. */
  nameOwnDatabases(command) {
    return command
      .replace(/^export PRODUCTION_URL=.*/, `export PRODUCTION_URL='${this.production.url}'`)
      .replace(/--confirm (production|staging)/, (_, name) => `--confirm ${path.basename(this[name].database.name)}`);
  }
}

async function followTutorial(t) {
  const p = await TestProject.create(t, 'sqlite3');
  const reader = await Reader.create(p);
  await reader.follow(readBlocks('docs/tutorial.md'));
  const names = execFileSync('git', ['ls-files'], { cwd: p.dir, encoding: 'utf8' }).trim().split('\n');
  return Object.fromEntries(names.map((name) => [name, p.read(name)]));
}
