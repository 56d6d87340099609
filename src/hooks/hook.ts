import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Backend, BackendName } from '../backends/backend.js';
import { backendOfSuffix } from '../backends/index.js';
import type { ScriptText, Statement } from '../backends/script/statement.js';
import type { App } from '../config/apps.js';
import { displayPath, isFile, listFolder } from '../config/files.js';
import type { Log } from '../errors/log.js';
import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { countNewlines } from '../text/lines.js';

export const GENERIC = 'generic';

const MODES = ['once', 'on-change', 'always'] as const;
const DIRECTIVES = [...MODES.map((mode) => `run ${mode}`), 'no-transaction', 'down'];

export type HookMode = (typeof MODES)[number];

interface Parsed {
  mode: HookMode;
  transactional: boolean;
  /** The text above `-- seed:down`. */
  upText: string;
  up: Statement[];
  down: Statement[];
}

export const checksumOf = (text: string): string =>
  createHash('sha256').update(text.replace(/\r\n?/g, '\n').trimEnd()).digest('hex');

/** One `sql/<model>.sql` file. It is read and split only when that is needed. */
export class Hook {
  readonly shown: string;
  /** The model's name, as the file has it. */
  readonly name: string;
  readonly scope: BackendName | typeof GENERIC;
  private text: ScriptText | undefined;
  private pieces: Parsed | undefined;

  constructor(
    readonly app: App,
    private readonly file: string,
    private readonly setting: { root: string; backend: Backend; log: Log },
  ) {
    const [stem, suffix] = [path.parse(file).name, path.extname(path.parse(file).name)];
    this.shown = displayPath(setting.root, file);
    this.scope = backendOfSuffix(suffix.slice(1)) ?? GENERIC;
    this.name = this.scope === GENERIC ? stem : stem.slice(0, -suffix.length);
  }

  get source(): ScriptText {
    const { backend, log } = this.setting;
    if (this.text) return this.text;
    const { text, isBytes } = backend.script.decode(readFileSync(this.file), this.shown, log.warn.bind(log));
    // Where lines end in a bare carriage return, the first comment would swallow the whole file.
    return (this.text = { text: text.includes('\n') ? text : text.replaceAll('\r', '\n'), isBytes });
  }

  get checksum(): string {
    return checksumOf(this.source.text);
  }

  /** Spares a large file, which has run already, from being split to learn that it names no mode. */
  get mode(): HookMode {
    return /seed\s*:/i.test(this.source.text) ? this.parsed.mode : 'once';
  }

  get parsed(): Parsed {
    return (this.pieces ??= this.parse());
  }

  private parse(): Parsed {
    const { text } = this.source;
    const pieces = this.setting.backend.script.split(text, this.shown);
    const fault = (line: number, problem: string): SeedError => new SeedError(`${this.shown}:${line}: ${problem}`);
    const found = new Map<string, { line: number; offset: number }>();
    for (const piece of pieces) {
      const given =
        piece.kind === 'comment' && /^--\s*seed:(.*)/i.exec(piece.text)?.[1]?.trim().toLowerCase().replace(/\s+/g, ' ');
      if (typeof given !== 'string' || piece.kind !== 'comment') continue;
      // "-- Seed: the first countries" is prose.
      if (!DIRECTIVES.includes(given) && /^--\s*seed:\s/i.test(piece.text) && !suggest(given, DIRECTIVES)) continue;
      if (!DIRECTIVES.includes(given)) {
        throw fault(
          piece.line,
          `there is no "seed:${given}".${suggest(given, DIRECTIVES) || ` Use ${DIRECTIVES.join(', ')}.`}`,
        );
      }
      if (!found.has(given)) found.set(given, piece);
    }
    const [mode = 'once', second] = MODES.filter((name) => found.has(`run ${name}`));
    if (second) {
      throw fault(found.get(`run ${second}`)?.line ?? 1, `the file says both "run ${mode}" and "run ${second}".`);
    }

    const { line = Infinity, offset } = found.get('down') ?? {};
    const statements = pieces.filter((piece) => piece.kind === 'statement');
    const up = statements.filter((statement) => statement.line <= line);
    const last = up.at(-1);
    if (last && last.line + countNewlines(last.sql) > line) {
      throw fault(last.line, 'this statement is not ended before "-- seed:down".');
    }
    return {
      mode,
      transactional: !found.has('no-transaction'),
      upText: text.slice(0, offset),
      up,
      down: statements.slice(up.length),
    };
  }

  /** The statements that undo the file, as a script that stands by itself. */
  get downSql(): string {
    const { down, transactional } = this.parsed;
    const statements = down.map((statement) => this.setting.backend.script.terminate(statement.sql, statement));
    return [...(transactional || down.length === 0 ? [] : [NO_TRANSACTION]), ...statements].join('\n');
  }
}

export const NO_TRANSACTION = '-- seed:no-transaction';

/** The hooks of these apps that apply to this backend. */
export function hooksOf(apps: App[], setting: { root: string; backend: Backend; log: Log }): Hook[] {
  const all = apps.flatMap((app) =>
    listFolder(app.hookDir)
      .map((name) => path.join(app.hookDir, name))
      .filter((file) => /\.sql$/i.test(file) && isFile(file))
      .map((file) => new Hook(app, file, setting)),
  );
  return all.filter(({ scope }) => scope === GENERIC || scope === setting.backend.name);
}

/** The tables that a file's statements name after one of these keywords, in lower case. */
export function tablesNamed(statements: Statement[], keywords: string): string[] {
  const pattern = new RegExp(
    String.raw`\b(?:${keywords})\s+(?:only\s+)?(?:["\x60]?\w+["\x60]?\.)?["\x60[]?([\w$]+)`,
    'gi',
  );
  const names = statements.flatMap(({ sql }) =>
    [...sql.replace(/'[^']*'/g, '').matchAll(pattern)].map(([, name = '']) => name.toLowerCase()),
  );
  return [...new Set(names)];
}
