import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Knex } from 'knex';
import type { MigrationRun } from '../backends/backend.js';
import { inKnexTransaction } from '../backends/migration.js';
import { displayPath, isFile, isFolder, listFolder } from '../config/files.js';
import { defaultExport, findModule, importModule, isModuleName, namedExport } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { messageOf, SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Context } from '../models/context.js';

export interface RunscriptOptions {
  /** Passed to each script after `knex`. */
  args?: string[];
}

export interface ScriptResult {
  file: string;
  /** What its function returned. */
  result: unknown;
}

const ENTRIES = ['load', 'run', 'seed'];

function withSubfolders(folder: string): string[] {
  const inside = listFolder(folder).map((name) => path.join(folder, name));
  return [folder, ...inside.filter(isFolder).flatMap(withSubfolders)];
}

function findScript({ root, cwd, apps, fixtureDirs, knex }: ProjectConfig, name: string): string {
  const at = (folder: string): string | undefined => {
    const file = path.resolve(folder, name);
    return isModuleName(file) && isFile(file) ? file : findModule(file);
  };
  const folders = [
    path.join(root, 'scripts'),
    ...apps
      .flatMap((app) => app.fixtureDirs)
      .flatMap((folder) => (knex.seeds?.recursive ? withSubfolders(folder) : folder)),
    ...fixtureDirs,
    path.join(root, 'seeds'),
  ];
  const [only, ...others] = new Set(folders.flatMap((folder) => at(folder) ?? []));
  const byPath = isModuleName(name) || /[\\/]/.test(name) || !only ? at(cwd) : undefined;
  if (byPath) return byPath;
  if (only && others.length === 0) return only;
  if (only) {
    throw new SeedError(
      `"${name}" could be ${[only, ...others].map((file) => displayPath(root, file)).join(' or ')}. Give its path.`,
    );
  }
  const known = folders
    .flatMap(listFolder)
    .filter(isModuleName)
    .map((file) => path.parse(file).name);
  throw new SeedError(
    `There is no script "${name}".${suggest(name, known) || ' It was looked for in scripts and the seeds folders.'}`,
  );
}

/** The text of a script, and of the project's modules that it imports itself. */
function withImports(file: string): string[] {
  const source = readFileSync(file, 'utf8');
  const imported = [...source.matchAll(/['"](\.\.?\/[^'"\n]+?)(?:\.[cm]?[jt]s)?['"]/g)].flatMap(
    ([, name = '']) => findModule(path.resolve(path.dirname(file), name)) ?? [],
  );
  return [source, ...imported.map((other) => readFileSync(other, 'utf8'))];
}

export async function runscript(
  { config, database, log }: Context,
  names: string[],
  { args = [] }: RunscriptOptions,
): Promise<ScriptResult[]> {
  if (names.length === 0) throw new UsageError('Name at least one script.');
  const scripts: { file: string; run: (knex: Knex, ...rest: string[]) => unknown }[] = [];
  const paths = names.map((name) => findScript(config, name));
  for (const found of paths) {
    const [exports, file] = [await importModule(config.root, found), displayPath(config.root, found)];
    const run = [...ENTRIES.map((name) => namedExport(exports, name)), defaultExport(exports)].find(
      (value) => typeof value === 'function',
    );
    if (!run) throw new SeedError(`${file} exports no ${ENTRIES.join(', ')} or default function.`);
    scripts.push({ file, run: run as (typeof scripts)[number]['run'] });
  }
  const results: ScriptResult[] = [];
  await database.session(async (session) => {
    const work = async (trx: Knex): Promise<void> => {
      for (const { file, run } of scripts) {
        log.info(`Running ${file}`);
        results.push({ file, result: await run(trx, ...args) });
        await session.sequences.raiseSequences();
      }
      database.throwIfStopped();
    };
    const nothing = (): Promise<void> => Promise.resolve();
    const run: MigrationRun = {
      knex: database.knex,
      session: (use) => use(session),
      transactional: true,
      before: nothing,
      migrate: work,
      after: nothing,
    };
    const source = paths.flatMap(withImports).join('\n');
    try {
      await (database.backend.runScripts?.(run, source) ?? inKnexTransaction(run, session));
    } catch (error) {
      const { file } = scripts[results.length] ?? scripts.at(-1) ?? { file: '' };
      const outcome = database.backend.hasTransactionalDdl
        ? ''
        : ', as far back as its last TRUNCATE or schema change, if it had one';
      throw new SeedError(
        `${file} failed: ${messageOf(database.explain(error))}\nThe transaction was rolled back${outcome}.`,
        { cause: error },
      );
    }
  });
  return results;
}
