// Follows a page of the manual as its reader would. CONTRIBUTING.md describes the kinds of code block.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';

const ROOT = path.resolve(import.meta.dirname, '../..');
const BACKENDS = ['sqlite3', 'postgresql', 'mysql'];
const FILE_NAME_COMMENT = /^ ?(?:\/\/|#|--) ([\w./-]+\.\w+)\n/;

/** The project's own programs are on the path. The real npx would download a program that is missing. */
const SHELL_PRELUDE = 'exec 2>&1; set -e; npx() { "$@"; }';

/** A page's code blocks. `page` is a path from the top of the repository. */
export function readBlocks(page) {
  const markdown = fs.readFileSync(path.join(ROOT, page), 'utf8');
  return [...markdown.matchAll(/^```(.*)\n([^]*?)^```$/gm)].map(([, info, text]) => {
    const [language, ...words] = info.split(' ');
    const exit = words.find((word) => word.startsWith('exit='));
    return {
      language,
      text,
      file: FILE_NAME_COMMENT.exec(text)?.[1],
      backends: words.filter((word) => BACKENDS.includes(word)),
      exitCode: exit ? Number(exit.slice('exit='.length)) : 0,
    };
  });
}

/** The commands of a `console` block, each with the output that the page shows. The block's exit code is the last one's. */
export function readCommands({ text, exitCode }) {
  const parts = text.split(/^\$ /m).slice(1);
  return parts.map((part, index) => {
    const [, command, output] = /^((?:.*\\\n)*.*)\n([^]*)$/.exec(part);
    return { command, output, exitCode: index === parts.length - 1 ? exitCode : 0 };
  });
}

/** The text on one side of a diff: `-` for the old one, `+` for the new. */
function sideOf(diff, sign) {
  const lines = diff.replace(FILE_NAME_COMMENT, '').split('\n').slice(0, -1);
  return lines
    .filter((line) => line === '' || line.startsWith(' ') || line.startsWith(sign))
    .map((line) => `${line.slice(1)}\n`)
    .join('');
}

function saveFile(folder, { language, file, text }) {
  const target = path.join(folder, file);
  if (language !== 'diff') {
    fs.mkdirSync(path.dirname(target), { recursive: true });
    fs.writeFileSync(target, text);
    return;
  }
  const pieces = fs.readFileSync(target, 'utf8').split(sideOf(text, '-'));
  if (pieces.length !== 2) throw new Error(`This diff fits ${file} in ${pieces.length - 1} places:\n${text}`);
  fs.writeFileSync(target, pieces.join(sideOf(text, '+')));
}

/** An ellipsis stands for any text within a line, and on a line of its own for any lines. */
function isShown(actual, shown) {
  const escaped = shown.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const pattern = escaped.replace(/^…\n/gm, '(?:.*\n)*').replaceAll('…', '.*');
  return new RegExp(`^${pattern}$`).test(actual);
}

async function runInShell(command, { cwd, env }) {
  const PATH = [path.join(cwd, 'node_modules/.bin'), process.env.PATH].join(path.delimiter);
  const shell = spawn('bash', ['-c', `${SHELL_PRELUDE}\n${command}`], {
    cwd,
    env: { ...process.env, ...env, PATH },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  shell.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  const [exitCode] = await once(shell, 'close');
  return { output, exitCode };
}

/**
 * Saves the blocks' files and runs their commands, up to the first command that does something else than the page shows.
 * Gives both versions of the transcript. `adapt` may rewrite a command, as to name a test's own database.
 */
export async function follow(blocks, { cwd, env, backend, adapt = (command) => command }) {
  const transcripts = { shown: [], actual: [] };
  const exports = [];
  for (const block of blocks) {
    if (block.backends.length > 0 && !block.backends.includes(backend)) continue;
    if (block.file) saveFile(cwd, block);
    if (block.language !== 'console') continue;

    for (const shown of readCommands(block)) {
      const command = adapt(shown.command);
      const { output, exitCode } = await runInShell([...exports, command].join('\n'), { cwd, env });
      if (command.startsWith('export ')) exports.push(command);
      const isSameOutput = isShown(output, shown.output);
      transcripts.shown.push(shown);
      transcripts.actual.push({ command: shown.command, output: isSameOutput ? shown.output : output, exitCode });
      if (!isSameOutput || exitCode !== shown.exitCode) return transcripts;
    }
  }
  return transcripts;
}
