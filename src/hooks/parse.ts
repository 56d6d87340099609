// Reads a hook file's "-- seed:" lines, and splits the file into its two parts.
import type { Comment, Piece, ScriptDialect, Statement } from '../backends/script/statement.js';
import { errorAt, type SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { countNewlines } from '../text/lines.js';

const MODES = ['once', 'on-change', 'always'] as const;
const DIRECTIVES = [...MODES.map((mode) => `run ${mode}`), 'no-transaction', 'down'];

export type HookMode = (typeof MODES)[number];

export interface ParsedHook {
  mode: HookMode;
  transactional: boolean;
  /** The text above `-- seed:down`. */
  upText: string;
  up: Statement[];
  down: Statement[];
}

function fault(file: string, line: number, problem: string): SeedError {
  return errorAt({ file, line }, problem, { code: 'SEED_HOOK' });
}

/** The directive that a comment gives, in lower case and with single spaces. */
function directiveIn({ text, line }: Comment, file: string): string | undefined {
  const afterColon = /^--\s*seed:(.*)/i.exec(text)?.[1];
  if (afterColon === undefined) return undefined;
  const directive = afterColon.trim().toLowerCase().replace(/\s+/g, ' ');
  if (DIRECTIVES.includes(directive)) return directive;
  const hint = suggest(directive, DIRECTIVES);
  // "-- Seed: the first countries" is prose.
  if (/^\s/.test(afterColon) && !hint) return undefined;
  throw fault(file, line, `there is no "seed:${directive}".${hint || ` Use ${DIRECTIVES.join(', ')}.`}`);
}

/** The first comment that gives each directive. */
function findDirectives(pieces: Piece[], file: string): Map<string, Comment> {
  const directives = new Map<string, Comment>();
  for (const comment of pieces.filter((piece) => piece.kind === 'comment')) {
    const directive = directiveIn(comment, file);
    if (directive !== undefined && !directives.has(directive)) directives.set(directive, comment);
  }
  return directives;
}

function modeOf(directives: Map<string, Comment>, file: string): HookMode {
  const [mode = 'once', otherMode] = MODES.filter((name) => directives.has(`run ${name}`));
  if (otherMode === undefined) return mode;
  const { line } = directives.get(`run ${otherMode}`) as Comment;
  throw fault(file, line, `the file says both "run ${mode}" and "run ${otherMode}".`);
}

export function parseHook(text: string, file: string, dialect: ScriptDialect): ParsedHook {
  const pieces = dialect.split(text, file);
  const directives = findDirectives(pieces, file);
  const mode = modeOf(directives, file);

  const downComment = directives.get('down');
  const downLine = downComment?.line ?? Infinity;
  const statements = pieces.filter((piece) => piece.kind === 'statement');
  const up = statements.filter((statement) => statement.line <= downLine);
  const lastUp = up.at(-1);
  if (lastUp && lastUp.line + countNewlines(lastUp.sql) > downLine) {
    throw fault(file, lastUp.line, 'this statement is not ended before "-- seed:down".');
  }
  return {
    mode,
    transactional: !directives.has('no-transaction'),
    upText: text.slice(0, downComment?.offset),
    up,
    down: statements.slice(up.length),
  };
}
