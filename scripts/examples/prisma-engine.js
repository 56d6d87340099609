#!/usr/bin/env node
// Stands in for the `prisma` command, whose schema engine is a download from outside npm. This runs the same engine's
// WebAssembly build, on SQLite. It is copied into the example, where its imports are.
import fs from 'node:fs';
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { bindMigrationAwareSqlAdapterFactory } from '@prisma/driver-adapter-utils';
import * as bindings from '@prisma/schema-engine-wasm/schema_engine_bg';

const MIGRATIONS = 'prisma/migrations';
const read = (file) => fs.readFileSync(file, 'utf8');
const schema = { path: 'schema.prisma', content: read('prisma/schema.prisma') };
const externalTables = read('prisma.config.ts').match(/seed_\w+/g) ?? [];

function openEngine() {
  const file = new URL('schema_engine_bg.wasm', import.meta.resolve('@prisma/schema-engine-wasm/schema_engine_bg'));
  const module = new WebAssembly.Module(fs.readFileSync(file));
  const { exports } = new WebAssembly.Instance(module, { './schema_engine_bg.js': bindings });
  bindings.__wbg_set_wasm(exports);
  exports.__wbindgen_start();
  const adapter = bindMigrationAwareSqlAdapterFactory(new PrismaBetterSqlite3({ url: process.env.DATABASE_URL }));
  return bindings.SchemaEngine.new({ datamodels: [[schema.path, schema.content]] }, () => undefined, adapter);
}

function listMigrations() {
  const names = fs.readdirSync(MIGRATIONS).filter((name) => /^\d/.test(name));
  const migrationDirectories = names.sort().map((name) => ({
    path: name,
    migrationFile: {
      path: 'migration.sql',
      content: { tag: 'ok', value: read(`${MIGRATIONS}/${name}/migration.sql`) },
    },
  }));
  const lockfile = { path: 'migration_lock.toml', content: read(`${MIGRATIONS}/migration_lock.toml`) };
  return { baseDir: MIGRATIONS, lockfile, migrationDirectories, shadowDbInitScript: '' };
}

const engine = await openEngine();
const filters = { externalTables, externalEnums: [] };
const command = process.argv.slice(2).join(' ');
if (command === 'migrate deploy') {
  const { appliedMigrationNames } = await engine.applyMigrations({ migrationsList: listMigrations(), filters });
  console.log(`Applied: ${appliedMigrationNames.join(', ') || 'nothing'}`);
} else if (command === 'migrate diff') {
  const from = { tag: 'schemaDatasource', files: [schema], configDir: '.' };
  const to = { tag: 'schemaDatamodel', files: [schema] };
  const { stdout } = await engine.diff({ from, to, script: true, exitCode: null, filters });
  console.log(stdout);
} else {
  throw new Error(`There is no stand-in for: prisma ${command}`);
}
