// Unpacks the servers that Debian's stable release lacks into a private folder. Nothing on the system is changed.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const run = (program, args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: Infinity });

const shellQuoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

function writeLauncher(file, command) {
  const script = `#!/bin/sh\nexec ${command.map(shellQuoted).join(' ')} "$@"\n`;
  fs.writeFileSync(file, script, { mode: 0o755 });
}

/** The Debian mirror that this machine is set up to use. */
function debianMirror() {
  const sites = run('apt-get', ['indextargets', '--no-release-info', '--format', '$(SITE)']).split('\n');
  const mirror = sites.find((site) => site.endsWith('/debian'));
  if (!mirror) throw new Error('apt knows no Debian mirror');
  return mirror;
}

/** Unpacks packages of Debian unstable, with every library that they need, and gives the root of their files. */
function unpackUnstable(folder, packages) {
  const apt = path.join(folder, 'apt');
  const root = path.join(folder, 'root');
  const archives = path.join(apt, 'archives');
  fs.mkdirSync(path.join(apt, 'lists/partial'), { recursive: true });
  fs.mkdirSync(path.join(archives, 'partial'), { recursive: true });
  fs.writeFileSync(path.join(apt, 'status'), '');
  fs.writeFileSync(path.join(apt, 'sources.list'), `deb ${debianMirror()} unstable main\n`);
  const settings = {
    'Dir::State': apt,
    'Dir::State::status': path.join(apt, 'status'),
    'Dir::Cache': apt,
    'Dir::Etc::SourceList': path.join(apt, 'sources.list'),
    'Dir::Etc::SourceParts': path.join(apt, 'none'),
    'Acquire::Retries': 3,
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  run('apt-get', [...flags, 'update', '--error-on=any']);
  run('apt-get', [...flags, 'install', '--yes', '--download-only', '--no-install-recommends', ...packages]);
  for (const archive of fs.readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
    run('dpkg-deb', ['--extract', path.join(archives, archive), root]);
  }
  fs.rmSync(apt, { recursive: true });
  return root;
}

/**
 * Links a program that was unpacked under `root` into the folder's `bin`. The program needs a newer C library than the
 * system has, so a launcher script starts it with the unpacked dynamic linker. The launcher takes the program's own path,
 * because `initdb` starts the `postgres` in its own directory.
 */
function installProgram({ folder, root }, program, flags = []) {
  const triplet = fs.readdirSync(path.join(root, 'usr/lib')).find((name) => name.endsWith('-linux-gnu'));
  const libraries = path.join(root, 'usr/lib', triplet);
  const linkerName = fs.readdirSync(libraries).find((name) => name.startsWith('ld-linux'));
  const linker = path.join(libraries, linkerName);

  const launcher = path.join(root, program);
  const binary = `${launcher}.bin`;
  fs.renameSync(launcher, binary);
  writeLauncher(launcher, [linker, '--library-path', libraries, '--argv0', launcher, binary, ...flags]);
  fs.mkdirSync(path.join(folder, 'bin'), { recursive: true });
  fs.symlinkSync(launcher, path.join(folder, 'bin', path.basename(program)));
}

/** Leaves `mysqld`, `mysql` and `mysqldump` in the folder's `bin`. They read none of MariaDB's option files. */
export function installMysql(folder) {
  const root = unpackUnstable(folder, ['mysql-server-core', 'mysql-client-core']);
  for (const name of ['mysql', 'mysqldump']) installProgram({ folder, root }, `usr/bin/${name}`, ['--no-defaults']);
  installProgram({ folder, root }, 'usr/sbin/mysqld', [
    '--no-defaults',
    `--basedir=${path.join(root, 'usr')}`,
    '--secure-file-priv=NULL',
    '--mysqlx=OFF',
  ]);
}

/** Leaves `initdb`, `postgres`, `psql` and `pg_dump` in the folder's `bin`. */
export function installPostgresql18(folder) {
  const root = unpackUnstable(folder, ['postgresql-18']);
  for (const name of ['initdb', 'postgres', 'psql', 'pg_dump']) {
    installProgram({ folder, root }, `usr/lib/postgresql/18/bin/${name}`);
  }
}
