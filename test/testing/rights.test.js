import { createTestDatabase } from '../../src/testing/index.ts';
import { migration, on } from '../support/project.js';

on(['postgresql', 'mysql'], 'gives the statement that lets a user make throwaway databases', async (t, p) => {
  const url = await p.user(...(p.backend === 'mysql' ? [`grant all on ${p.database.name}.* to USER`] : []));
  const { username } = new URL(url);
  const grant =
    p.backend === 'mysql' ? `GRANT ALL ON \`seed\\_%\`.* TO '${username}'@'%';` : `ALTER ROLE ${username} CREATEDB;`;
  p.write({ 'migrations/1.js': migration('create table item (id integer)', 'drop table item') });

  const error = await t.throwsAsync(createTestDatabase({ cwd: p.dir, url }), { name: 'SeedError' });
  t.true(error.message.endsWith(grant), error.message);
  for (const [command, ...args] of [['check'], ['sqlall', 'main'], ['testserver', '--', 'true']]) {
    const { stderr } = await p.attempt(command, '--url', url, ...args);
    t.true(stderr.includes(grant), stderr);
  }
  await p.knex.raw(grant);
  await p.seed('check', '--url', url);
});
