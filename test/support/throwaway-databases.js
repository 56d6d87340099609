// Test files run side by side on one server. So a test may count or drop only the databases that its own project made.
import { withServer } from '../../src/backends/scratch.ts';
import { openProject } from '../../src/index.ts';
import { projectHash } from '../../src/testing/template.ts';

/** Runs `work` on the server that holds the project's throwaway databases. */
async function onServerOf(p, work) {
  const project = await openProject({ cwd: p.dir });
  try {
    return await withServer(project.database, (server) => work(server, project));
  } finally {
    await project.close();
  }
}

/** The names of every project's templates and copies. */
export const databases = (p) => onServerOf(p, (server) => server.list());

export const dropDatabase = (p, name) => onServerOf(p, (server) => server.drop(name));

export function templatesOf(p) {
  return onServerOf(p, async (server, project) => {
    const ownTemplate = new RegExp(`^seed_tpl_\\d+_${projectHash(project)}_`);
    const names = await server.list();
    return names.filter((name) => ownTemplate.test(name));
  });
}

export async function dropTemplatesOf(p) {
  for (const name of await templatesOf(p)) await dropDatabase(p, name);
}
