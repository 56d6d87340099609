import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { appNamed, findApp } from '../config/apps.js';
import { displayPath, isFile, listFolder } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import type { ProjectConfig } from '../config/project-config.js';
import { APP_NAME } from '../config/settings.js';
import { codeOf, SeedError, UsageError } from '../errors/seed-error.js';
import * as templates from './templates.js';

export interface ScaffoldReport {
  created: string[];
  /** Files that were there already, and were left as they are. */
  kept: string[];
  /** What to do now. */
  next: string;
}

function writeAll(root: string, files: Record<string, string>, next: string): ScaffoldReport {
  const report: ScaffoldReport = { created: [], kept: [], next };
  for (const [name, text] of Object.entries(files)) {
    const file = path.resolve(root, name);
    mkdirSync(path.dirname(file), { recursive: true });
    try {
      // A module under another extension would be hidden by the new one.
      const twin = isModuleName(file) ? findModule(file.slice(0, -path.extname(file).length)) : undefined;
      writeFileSync(twin ?? file, text, { flag: 'wx' });
      report.created.push(displayPath(root, file));
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      report.kept.push(displayPath(root, file));
    }
  }
  return report;
}

function dialectOf(file: string | undefined): templates.Dialect {
  const extension = file === undefined ? '.ts' : path.extname(file);
  const commonJs =
    file !== undefined &&
    extension.endsWith('js') &&
    (extension === '.cjs' || /\bexports(\.\w+)?\s*=/.test(readFileSync(file, 'utf8')));
  return { extension, commonJs };
}

export function init(folder: string, { js }: { js?: boolean }): ScaffoldReport {
  const existing = findModule(path.join(folder, 'knexfile'));
  if (existing) {
    return {
      created: [],
      kept: [path.basename(existing)],
      next: 'A knex project needs nothing more. Run: seed migrate',
    };
  }
  const manifest = path.join(folder, 'package.json');
  const isEsm = isFile(manifest) && /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
  const extension = js ? (isEsm ? '.js' : '.mjs') : '.ts';
  const dialect = { extension, commonJs: false };
  const files = {
    [`knexfile${extension}`]: templates.knexfile(dialect),
    [`migrations/blog/0001_initial${extension}`]: templates.migration(dialect, templates.FIRST_MIGRATION),
    'sql/blog/tag.sql': templates.FIRST_HOOK,
    'seeds/blog/initial_data.yaml': templates.FIRST_FIXTURE,
    [`seeds/blog/management${extension}`]: templates.management(dialect, 'blog'),
  };
  return writeAll(folder, files, 'Now run: seed migrate');
}

/** The knexfile's text with `name` at the end of its list of apps, if it has exactly one list and that is plain to see. */
function withApp(text: string, name: string): string | undefined {
  const [opening, another] = text.matchAll(/(?<=^(?:(?!\/\/).)*)\bapps['"]?\s*:\s*\[/gm);
  if (!opening || another) return undefined;
  const start = opening.index + opening[0].length;
  let [depth, end] = [1, start];
  for (const { 0: token, index } of text
    .slice(start)
    .matchAll(/\/\/.*|\/\*[^]*?\*\/|(['"`])(?:\\.|(?!\1)[^\\])*\1|\S/g)) {
    depth += token === '[' ? 1 : token === ']' ? -1 : 0;
    if (depth === 0) {
      const [last, margin] = [text[end - 1], /\n\s*/.exec(text.slice(start, end))?.[0] ?? ' '];
      const entry = text.slice(start, end).includes('"') ? `"${name}"` : `'${name}'`;
      return (
        text.slice(0, end) +
        (last === '[' ? entry : last === ',' ? `${margin}${entry},` : `,${margin}${entry}`) +
        text.slice(end)
      );
    }
    if (!/^\/[/*]/.test(token)) end = start + index + token.length;
  }
  return undefined;
}

export function startapp({ root, knexfile, apps, singleApp }: ProjectConfig, name: string): ScaffoldReport {
  if (!APP_NAME.test(name)) {
    throw new UsageError(`"${name}" cannot be an app's name. Use letters, digits, "_" and "-".`);
  }
  if (!knexfile) throw new SeedError('There is no knexfile here. Run seed init first.');
  if (singleApp) {
    throw new SeedError(
      'This project is one app. Give the knexfile a seed.apps list first, as "From one app to several" in the manual shows.',
    );
  }
  if (appNamed(apps, name)) throw new SeedError(`The app ${name} exists already.`);
  const [dialect, shown, edited] = [
    dialectOf(knexfile),
    path.basename(knexfile),
    withApp(readFileSync(knexfile, 'utf8'), name),
  ];
  const files = {
    [`migrations/${name}/.gitkeep`]: '',
    [`sql/${name}/.gitkeep`]: '',
    [`seeds/${name}/management${dialect.extension}`]: templates.management(dialect, name),
  };
  const listing = edited
    ? `Added ${name} to the apps in ${shown}. Now`
    : `Add '${name}' to seed.apps in ${shown}, then`;
  const report = writeAll(root, files, `${listing} run: seed makemigration ${name} initial`);
  if (edited) writeFileSync(knexfile, edited);
  return report;
}

/** Follows the app's last migration in its language and its numbering, or knex's own where the history is knex's. */
export function makemigration(
  { root, knexfile, apps, singleApp }: ProjectConfig,
  appName: string,
  title: string,
): ScaffoldReport {
  const app = findApp(apps, appName);
  const name = title
    .trim()
    .replace(/[^\p{L}\d_-]+/gu, '_')
    .replace(/^_+|_+$/g, '');
  if (!name) throw new UsageError('Give the migration a name of letters and digits.');
  const folder = app.migrationDirs.at(-1) ?? root;
  const existing = app.migrationDirs.flatMap((one) =>
    listFolder(one)
      .filter(isModuleName)
      .map((file) => path.join(one, file)),
  );
  const last = existing.sort((a, b) => (path.basename(a) < path.basename(b) ? -1 : 1)).at(-1);
  const digits = /^\d+/.exec(path.basename(last ?? ''))?.[0] ?? (singleApp ? '0'.repeat(14) : '0000');
  const [following, now] = [
    String(BigInt(digits) + 1n).padStart(digits.length, '0'),
    new Date().toISOString().replace(/\D/g, '').slice(0, 14),
  ];
  const number = digits.length === 14 && now > following ? now : following;
  const dialect = dialectOf(last ?? knexfile);
  const text = templates.migration(dialect, templates.emptyMigration(singleApp ? '' : `${app.name}_`));
  return writeAll(
    root,
    { [path.join(folder, `${number}_${name}${dialect.extension}`)]: text },
    'Fill it in, then run: seed migrate',
  );
}
