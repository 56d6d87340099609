// Reads a git repository through the git program, and changes nothing in it.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, realpath, rm } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { codeOf, messageOf, SeedError, UsageError } from '../../errors/seed-error.js';

/** Inside a git hook, these would lead git to another repository or index than the folder's own. */
const LOCATING_VARIABLES = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE', 'GIT_PREFIX'];

/** With any of these on, a temporary index would leave files out, write into the repository, or start a daemon. */
const INDEX_FEATURES = ['core.sparseCheckout', 'index.sparse', 'core.splitIndex', 'core.fsmonitor'];

/** A submodule in the output of `ls-files --stage`, with its commit and its path. */
const SUBMODULE = /^160000 (\w+) \d\t(.+)$/s;

/** Git ran, and exited with an error. */
class GitFailure extends SeedError {}

async function git(folder: string, args: string[], variables: Record<string, string> = {}): Promise<string> {
  const inherited = Object.entries(process.env).filter(([name]) => !LOCATING_VARIABLES.includes(name));
  const env = { ...Object.fromEntries(inherited), ...variables };
  try {
    const { stdout } = await promisify(execFile)('git', args, { cwd: folder, env, maxBuffer: Infinity });
    return stdout;
  } catch (cause) {
    if (codeOf(cause)) throw new SeedError(`--from needs git, which could not be run: ${messageOf(cause)}`, { cause });
    const { stderr } = cause as { stderr: string };
    throw new GitFailure(`--from could not read the repository. Git says: ${stderr.trim()}`, { cause });
  }
}

/** The output of a command that answers no by failing. */
async function ask(folder: string, args: string[]): Promise<string | undefined> {
  try {
    return (await git(folder, args)).trim();
  } catch (error) {
    if (error instanceof GitFailure) return undefined;
    throw error;
  }
}

const splitAtNulls = (output: string): string[] => output.split('\0').filter(Boolean);

export class Repository {
  private constructor(
    /** The real path of the working tree. */
    readonly top: string,
  ) {}

  /** The repository whose working tree holds this folder. */
  static async around(folder: string): Promise<Repository> {
    const top = await git(folder, ['rev-parse', '--show-toplevel']);
    return new Repository(await realpath(top.replace(/\r?\n$/, '')));
  }

  /** The id of the commit that a branch, a tag or any other revision names. */
  async resolve(ref: string): Promise<string> {
    // Git would take a leading dash for an option.
    if (typeof ref !== 'string' || !/^[^-\0][^\0]*$/.test(ref)) {
      throw new UsageError(`--from needs a branch, a tag or a commit, and "${ref}" is none.`);
    }
    const commit = await ask(this.top, ['rev-parse', '--verify', '--quiet', `${ref}^{commit}`]);
    if (commit && /^[\da-f]+$/.test(commit)) return commit;
    const isShallow = (await ask(this.top, ['rev-parse', '--is-shallow-repository'])) === 'true';
    const advice = isShallow
      ? 'This is a shallow clone, so fetch that commit first, or all of them with git fetch --unshallow.'
      : 'Check its name, or fetch it first.';
    throw new SeedError(`The repository has no commit "${ref}". ${advice}`, { code: 'SEED_USAGE' });
  }

  async isIgnored(file: string): Promise<boolean> {
    return (await ask(this.top, ['check-ignore', '--quiet', '--', file])) !== undefined;
  }

  /** The paths that git doesn't track, ignored ones too. A folder with no tracked file stands for all that is in it. */
  async untracked(): Promise<string[]> {
    return splitAtNulls(await git(this.top, ['ls-files', '--others', '--directory', '-z']));
  }

  /**
   * Writes a commit's files into a new folder, with those of the submodules that are checked out. It goes through an
   * index of its own, since `git archive` would obey `export-ignore`, and `git worktree` would write to the repository.
   */
  async copyCommit(commit: string, folder: string): Promise<void> {
    const index = `${folder}.seed-index`;
    const settings = [...INDEX_FEATURES.map((name) => `${name}=false`), `core.hooksPath=${index}.no-hooks`];
    const options = settings.flatMap((setting) => ['-c', setting]);
    const withIndex = (...args: string[]): Promise<string> =>
      git(this.top, [...options, ...args], { GIT_INDEX_FILE: index });

    await mkdir(folder, { recursive: true });
    await withIndex('read-tree', commit);
    await withIndex('checkout-index', '--all', `--prefix=${folder}/`);
    const entries = splitAtNulls(await withIndex('ls-files', '--stage', '-z'));
    await rm(index, { force: true });
    for (const entry of entries) {
      const [, subCommit, name] = SUBMODULE.exec(entry) ?? [];
      if (!subCommit || !name || !existsSync(path.join(this.top, name, '.git'))) continue;
      await new Repository(path.join(this.top, name)).copyCommit(subCommit, path.join(folder, name));
    }
  }
}
