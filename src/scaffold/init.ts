import { readFileSync } from 'node:fs';
import path from 'node:path';
import { isFile } from '../config/files.js';
import { knexfileIn, SEED_CONFIG } from '../config/knexfile.js';
import { createFiles, type ScaffoldReport } from './files.js';
import { detectTool } from './tools.js';
import * as templates from './templates.js';

/** The extension that makes a JavaScript file in this folder an ES module. */
function esModuleExtension(folder: string): string {
  const manifest = path.join(folder, 'package.json');
  const isModulePackage = isFile(manifest) && /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
  return isModulePackage ? '.js' : '.mjs';
}

/**
 * In a project that has a tool for its schema, writes the few settings that it needs. Elsewhere it writes a small
 * project that works. Both are in TypeScript unless `js` is set. A folder that has its settings is left alone.
 */
export function init(folder: string, { js }: { js?: boolean }): ScaffoldReport {
  const existing = knexfileIn(folder);
  if (existing) {
    const next = `${path.basename(existing).startsWith(SEED_CONFIG) ? 'This project' : 'A knex project'} needs nothing more. Run: seed migrate`;
    return { created: [], kept: [path.basename(existing)], next };
  }
  const extension = js ? esModuleExtension(folder) : '.ts';
  const setup = detectTool(folder);
  if (setup) {
    const files = createFiles(folder, setup.config ? { [SEED_CONFIG + extension]: setup.config } : {});
    return { ...files, next: [`This project uses ${setup.tool}.`, ...setup.advice].join('\n') };
  }

  const style = { extension, commonJs: false };
  const files = createFiles(folder, {
    [`knexfile${extension}`]: templates.knexfile(style),
    [`migrations/blog/0001_initial${extension}`]: templates.migration(style, templates.FIRST_MIGRATION),
    'sql/blog/tag.sql': templates.FIRST_HOOK,
    'seeds/blog/initial_data.yaml': templates.FIRST_FIXTURE,
    [`seeds/blog/management${extension}`]: templates.management(style, 'blog'),
  });
  return { ...files, next: 'Now run: seed migrate' };
}
