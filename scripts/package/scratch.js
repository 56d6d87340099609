import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export const root = path.resolve(import.meta.dirname, '../..');
export const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'postmigrate-package-'));

export const env = {
  ...process.env,
  DATABASE_URL: '',
  npm_config_better_sqlite3_local_prebuilds: scratch,
  npm_config_audit: 'false',
};

export const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', maxBuffer: Infinity });

export function emptyProject(name, manifest = {}) {
  const folder = path.join(scratch, name);
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify(manifest));
  return folder;
}

/** Installs a tool apart from any project, and gives the path of one of its files. */
export function installTool(name, version, file) {
  const folder = emptyProject(`tool-${name}`);
  run(folder, 'npm', 'install', '--ignore-scripts', `${name}@${version}`);
  return path.join(folder, 'node_modules', name, file);
}

/** Offers the installer the SQLite binary that is here already, where it would otherwise compile one each time. */
export function offerBinary() {
  const home = path.join(root, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(fs.readFileSync(path.join(home, 'package.json'), 'utf8'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  run(home, 'tar', '-czf', path.join(scratch, name), 'build/Release/better_sqlite3.node');
}

/** Packs the package, and gives the tarball's path and the files in it. */
export function pack() {
  const output = run(root, 'npm', 'pack', '--json', '--pack-destination', scratch);
  const [{ filename, files }] = JSON.parse(output.replace(/^[^]*?^\[/m, '['));
  return { tarball: path.join(scratch, filename), files };
}
