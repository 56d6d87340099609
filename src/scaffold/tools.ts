// Notices the tool with which an existing project makes its schema, and gives the settings that we need beside it.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { displayPath, isFile, isFolder, listFiles } from '../config/files.js';
import { findModule, isModuleName } from '../config/modules.js';
import { otherToolOf } from '../config/other-tools.js';
import { errorAt, messageOf } from '../errors/seed-error.js';

export interface ToolSetup {
  tool: string;
  /** The text of `seed.config`, if the project needs one. */
  config?: string;
  /** What the user has yet to do, a line at a time. */
  advice: string[];
}

/** A project's folder, and the packages that it depends on, with their versions. */
interface Project {
  folder: string;
  packages: Record<string, string | undefined>;
}

const START = 'Set DATABASE_URL, put rows in seeds/initial_data.yaml, and run: seed migrate';
const LEDGER_SCHEMA = ["// In a schema of their own, seed's tables are no drift.", "ledgerSchema: 'seed',"];

function textOf(file: string | undefined): string {
  return file !== undefined && isFile(file) ? readFileSync(file, 'utf8').replace(/^\uFEFF/, '') : '';
}

function packagesIn(folder: string): Project['packages'] {
  const text = textOf(path.join(folder, 'package.json'));
  try {
    const manifest = JSON.parse(text || '{}') as Record<string, Project['packages'] | undefined>;
    return { ...manifest.devDependencies, ...manifest.dependencies };
  } catch (cause) {
    throw errorAt({ file: 'package.json' }, messageOf(cause), { code: 'SEED_SETTINGS', cause });
  }
}

/** The text of the first of these modules that exists. */
function moduleText({ folder }: Project, ...stems: string[]): string | undefined {
  const file = stems.map((stem) => findModule(path.join(folder, stem))).find(Boolean);
  return file === undefined ? undefined : textOf(file);
}

/** The string that a configuration gives this key, where it is written out. */
function stringOf(key: string, text = ''): string | undefined {
  const code = text.replace(/^\s*\/\/.*/gm, '');
  return new RegExp(String.raw`\b${key}["']?\s*[:=]\s*(["'\x60])([^"'\x60$\n]+)\1`).exec(code)?.[2];
}

const literal = (text: string): string => `'${text.replace(/^\.\//, '').replace(/['\\]/g, '\\$&')}'`;

const migratorLine = (command: string, files: string): string =>
  `migrator: { command: ${literal(command)}, files: [${literal(files)}] },`;

function configText(lines: string[], imports: string[] = []): string {
  const head = [...imports, "import { defineConfig } from 'postmigrate';"].join('\n');
  return `${head}\n\nexport default defineConfig({\n${lines.map((line) => `  ${line}\n`).join('')}});\n`;
}

const seedKey = (lines: string[]): string[] => ['seed: {', ...lines.map((line) => `  ${line}`), '},'];

/** A tool that finds its database in another way would migrate that one whenever we ask for a throwaway. */
function urlAdvice(settings: string | undefined): string[] {
  if (settings?.includes('DATABASE_URL')) return [];
  return ['Make sure that it takes its database from DATABASE_URL, or seed check would migrate the one that it names.'];
}

/** A schema is one file, or a folder of them. */
function prismaSchema({ folder }: Project, place: string): string {
  const absolute = path.resolve(folder, place);
  const names = listFiles(absolute).filter((name) => name.endsWith('.prisma'));
  return isFolder(absolute) ? names.map((name) => textOf(path.join(absolute, name))).join('\n') : textOf(absolute);
}

/** The columns that Prisma's client fills, as lines of `defaults`. */
function prismaDefaults(schema: string): { lines: string[]; imports: string[] } {
  const fillers = new Map<string, string>();
  for (const line of schema.split(/[\r\n]+/)) {
    const column = /@map\("([^"]+)"\)/.exec(line)?.[1] ?? /^\s*(\w+)\s/.exec(line)?.[1];
    if (column === undefined) continue;
    if (line.includes('@updatedAt')) fillers.set(column, '() => new Date()');
    else if (/@default\((cuid|uuid|ulid|nanoid)\(/.test(line)) fillers.set(column, '() => randomUUID()');
  }
  if (fillers.size === 0) return { lines: [], imports: [] };
  const entries = [...fillers].map(([name, code]) => `${/^[a-z_]\w*$/i.test(name) ? name : literal(name)}: ${code}`);
  const needsUuid = entries.some((entry) => entry.endsWith('randomUUID()'));
  return {
    lines: ["// Prisma's client fills these, and the database doesn't.", `defaults: { ${entries.join(', ')} },`],
    imports: needsUuid ? ["import { randomUUID } from 'node:crypto';"] : [],
  };
}

function prisma(project: Project): ToolSetup | undefined {
  const settings = moduleText(project, 'prisma.config', '.config/prisma');
  const places = [stringOf('schema', settings) ?? [], 'prisma/schema.prisma', 'prisma/schema', 'schema.prisma'].flat();
  const place = places.find((candidate) => prismaSchema(project, candidate) !== '');
  const version = project.packages.prisma ?? project.packages['@prisma/client'];
  if (place === undefined && version === undefined) return undefined;

  const schema = place === undefined ? '' : prismaSchema(project, place);
  const provider = stringOf('provider', /\bdatasource\s+\w+\s*\{[^}]*/.exec(schema)?.[0]);
  const isFolderOfFiles = place !== undefined && isFolder(path.resolve(project.folder, place));
  const schemaFolder = isFolderOfFiles ? place : path.posix.dirname(place ?? 'prisma/schema.prisma');
  const migrations = stringOf('path', settings) ?? path.posix.join(schemaFolder, 'migrations');
  const isBefore7 = Number(/\d+/.exec(version ?? '')?.[0] ?? Infinity) < 7;
  const isPostgres = provider?.startsWith('postgres') === true;
  const defaults = prismaDefaults(schema);
  const lines = [
    migratorLine('prisma migrate deploy', migrations),
    ...(provider === 'sqlite' ? [`timestamps: '${isBefore7 ? 'milliseconds' : 'iso'}',`] : []),
    ...(isPostgres ? LEDGER_SCHEMA : []),
    ...defaults.lines,
  ];
  const drift =
    'So that prisma migrate dev sees no drift, list the seed_ tables in tables.external, as the manual shows.';
  const advice = [...urlAdvice(`${settings ?? ''}${schema}`), ...(isPostgres ? [] : [drift]), START];
  const startsAtSchema = provider === 'sqlite' && isBefore7 && settings === undefined && schemaFolder !== '.';
  const connection = [
    "// This release of Prisma starts a relative path at its schema's folder.",
    `connection: process.env.DATABASE_URL?.replace(/^file:(?!\\/)/, ${literal(`file:${schemaFolder}/`)}),`,
  ];
  const config = configText([...(startsAtSchema ? connection : []), ...seedKey(lines)], defaults.imports);
  return { tool: 'Prisma', config, advice };
}

function drizzle(project: Project): ToolSetup | undefined {
  const settings = moduleText(project, 'drizzle.config');
  if (settings === undefined && !project.packages['drizzle-kit'] && !project.packages['drizzle-orm']) return undefined;
  const dialect = stringOf('dialect', settings);
  const isPostgres = dialect === 'postgresql';
  const isSqlite = dialect === 'sqlite' || dialect === 'turso';
  const lines = [
    migratorLine('drizzle-kit migrate', stringOf('out', settings) ?? 'drizzle'),
    ...(isPostgres ? LEDGER_SCHEMA : []),
    ...(isSqlite ? ["timestamps: 'seconds',"] : []),
  ];
  const advice = [
    ...urlAdvice(settings),
    ...(isPostgres ? [] : ["So that drizzle-kit push leaves seed's tables alone, give it tablesFilter: ['!seed_*']."]),
    ...(isSqlite ? ["Name each boolean and timestamp that is an integer column in its model's types."] : []),
    START,
  ];
  return { tool: 'Drizzle', config: configText(seedKey(lines)), advice };
}

/** Where projects usually keep the migrations of knex and of Kysely. */
const MIGRATION_FOLDERS = ['.', 'db', 'database', 'src', 'src/db', 'src/database', 'server', 'server/db', 'knex'].map(
  (parent) => path.posix.join(parent, 'migrations'),
);

function modulesIn({ folder }: Project, name: string): string[] {
  const names = listFiles(path.join(folder, name)).filter(isModuleName);
  return names.map((file) => path.join(folder, name, file));
}

const migrationFolderOf = (project: Project): string | undefined =>
  MIGRATION_FOLDERS.find((name) => modulesIn(project, name).length > 0);

function kysely(project: Project): ToolSetup | undefined {
  const settings = moduleText(project, 'kysely.config', '.config/kysely.config');
  const hasCommand = settings !== undefined || project.packages['kysely-ctl'] !== undefined;
  const found = migrationFolderOf(project);
  // A knex project may use Kysely for its queries alone.
  const isKnexs = found !== undefined && !modulesIn(project, found).some((file) => otherToolOf(file) === 'Kysely');
  if (!hasCommand && (!project.packages.kysely || (isKnexs && project.packages.knex))) return undefined;
  const folder = stringOf('migrationFolder', settings) ?? found ?? 'migrations';
  const lines = [migratorLine('kysely migrate:latest', folder)];
  const missing = "Install kysely-ctl, or put the command that runs Kysely's migrations into seed.migrator.";
  return {
    tool: 'Kysely',
    config: configText(seedKey(lines)),
    advice: [...(hasCommand ? urlAdvice(settings) : [missing]), START],
  };
}

/** A new project depends on knex too, since we need it, so it takes migrations to show an existing one. */
function knex(project: Project): ToolSetup | undefined {
  const { folder, packages } = project;
  const migrations = migrationFolderOf(project);
  if (migrations === undefined || (!packages.knex && migrations !== 'migrations')) return undefined;
  const knexfile = findModule(path.join(folder, path.dirname(migrations), 'knexfile'));
  if (knexfile) {
    const shown = displayPath(folder, knexfile);
    return { tool: 'knex', advice: [`It needs nothing more. Run: seed migrate --knexfile ${shown}`] };
  }
  const config = configText([`migrations: { directory: ${literal(migrations)} },`]);
  return {
    tool: 'knex',
    config,
    advice: ['Give it any other migration settings that your code passes to knex.', START],
  };
}

export function detectTool(folder: string): ToolSetup | undefined {
  const project = { folder, packages: packagesIn(folder) };
  return prisma(project) ?? drizzle(project) ?? kysely(project) ?? knex(project);
}
