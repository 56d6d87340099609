import { execFileSync } from 'node:child_process';

/** Runs git in a folder, as a user with no settings of their own. */
export function git(cwd, ...args) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.test'];
  const env = { ...process.env, GIT_CONFIG_GLOBAL: '/dev/null' };
  return execFileSync('git', [...identity, ...args], { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

/** Commits a folder's files, in a repository that is made if need be. */
export function commitFolder(folder) {
  git(folder, 'init', '--quiet');
  git(folder, 'add', '--all');
  git(folder, 'commit', '--quiet', '--allow-empty', '--message', 'A release');
}

export function commit(p) {
  if (!p.exists('.gitignore')) p.write({ '.gitignore': 'node_modules\n.env\n*.sqlite3*\n' });
  commitFolder(p.dir);
  return p;
}
