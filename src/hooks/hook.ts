import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Backend, BackendName } from '../backends/backend.js';
import { backendOfSuffix } from '../backends/index.js';
import type { ScriptText } from '../backends/script/statement.js';
import type { App } from '../config/apps.js';
import { readOnce } from '../config/file-cache.js';
import { displayPath, listFiles } from '../config/files.js';
import type { Log } from '../errors/log.js';
import type { Context } from '../models/context.js';
import { parseHook, type HookMode, type ParsedHook } from './parse.js';

/** The scope of a hook whose file names no backend. */
export const GENERIC = 'generic';

export const NO_TRANSACTION = '-- seed:no-transaction';

/** What messages call the text of a hook that the ledger has stored. */
export const asItLastRan = (file: string): string => `${file} (as it last ran)`;

/** Line ends and trailing space make no difference to it. */
export function checksumOf(text: string): string {
  const normalised = text.replace(/\r\n?/g, '\n').trimEnd();
  return createHash('sha256').update(normalised).digest('hex');
}

/** What reading a hook takes. It needs no connection. */
export interface HookContext {
  root: string;
  backend: Backend;
  log: Log;
}

/** One `sql/<model>.sql` file. It is read and split only when that is needed. */
export class Hook {
  /** Its path, as messages show it. */
  readonly shown: string;
  /** The model's name, as the file has it. */
  readonly name: string;
  readonly scope: BackendName | typeof GENERIC;
  private cachedSource: ScriptText | undefined;
  private cachedParse: ParsedHook | undefined;
  private cachedChecksum: string | undefined;

  constructor(
    readonly app: App,
    private readonly file: string,
    private readonly context: HookContext,
  ) {
    const stem = path.parse(file).name;
    const suffix = path.extname(stem);
    this.shown = displayPath(context.root, file);
    this.scope = backendOfSuffix(suffix.slice(1)) ?? GENERIC;
    this.name = this.scope === GENERIC ? stem : stem.slice(0, -suffix.length);
  }

  get source(): ScriptText {
    this.cachedSource ??= this.read();
    return this.cachedSource;
  }

  private read(): ScriptText {
    const { backend, log } = this.context;
    const { text, isBytes } = backend.script.decode(readFileSync(this.file), this.shown, log.warn.bind(log));
    // Where lines end in a bare carriage return, the first comment would swallow the whole file.
    return { text: text.includes('\n') ? text : text.replaceAll('\r', '\n'), isBytes };
  }

  get parsed(): ParsedHook {
    this.cachedParse ??= parseHook(this.source.text, this.shown, this.context.backend.script);
    return this.cachedParse;
  }

  get checksum(): string {
    this.cachedChecksum ??= checksumOf(this.source.text);
    return this.cachedChecksum;
  }

  /** The checksum of the part above `-- seed:down`. */
  get upChecksum(): string {
    return checksumOf(this.parsed.upText);
  }

  /** A large file that has run already is not split just to learn that it names no mode. */
  get mode(): HookMode {
    return /seed\s*:/i.test(this.source.text) ? this.parsed.mode : 'once';
  }

  /** The statements that undo the file, as a script that stands by itself. */
  get downSql(): string {
    const { down, transactional } = this.parsed;
    const lines = down.map((statement) => this.context.backend.script.terminate(statement.sql, statement));
    if (!transactional && down.length > 0) lines.unshift(NO_TRANSACTION);
    return lines.join('\n');
  }
}

/** The hooks of these apps that apply to this backend. */
export function hooksOf(apps: App[], context: HookContext): Hook[] {
  const hooks = apps.flatMap((app) =>
    listFiles(app.hookDir)
      .filter((name) => /\.sql$/i.test(name))
      .map((name) => new Hook(app, path.join(app.hookDir, name), context)),
  );
  return hooks.filter(({ scope }) => scope === GENERIC || scope === context.backend.name);
}

export function projectHooks({ config, database, log }: Context): Hook[] {
  const { backend } = database;
  return readOnce(config, ['hooks', backend.name], () => hooksOf(config.apps, { root: config.root, backend, log }));
}

/** Sorts a model's backend-specific hook before its generic one. */
export function compareScopes(a: Hook, b: Hook): number {
  return Number(a.scope === GENERIC) - Number(b.scope === GENERIC);
}
