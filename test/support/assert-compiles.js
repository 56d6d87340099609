import path from 'node:path';
import { declareTypes, hasDeclarations } from '../../scripts/compile.js';
import { ROOT, start } from './project.js';

const TSC = path.join(ROOT, 'node_modules/typescript/bin/tsc');
const FLAGS = '--strict --noEmit --skipLibCheck --noUnusedLocals --module nodenext --target es2022 --types node';

/** Checks files of a test project as a user's compiler would: against the package's built declarations. */
export async function assertCompiles(t, project, ...files) {
  if (!hasDeclarations()) declareTypes();
  const tsc = start(process.execPath, [TSC, ...FLAGS.split(' '), ...files], { cwd: project.dir });
  t.like(await tsc.done, { stdout: '', code: 0 });
}
