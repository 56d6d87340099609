import { randomBytes, scryptSync } from 'node:crypto';
import { createInterface } from 'node:readline/promises';
import { getOrCreate, onPostMigrate } from 'postmigrate';

// Every model of every app gets its permissions when its table is made.
onPostMigrate('*', async ({ knex, createdModels }) => {
  for (const model of createdModels) {
    for (const action of ['view', 'add', 'change', 'delete']) {
      await getOrCreate(knex, 'auth_permission', { model, action });
    }
  }
});

async function askForName(): Promise<string> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await prompt.question('A name for the first admin [admin]: ').finally(() => {
    prompt.close();
  });
  return answer.trim();
}

function hashOf(password: string): string {
  const salt = randomBytes(16).toString('hex');
  return `scrypt$${salt}$${scryptSync(password, salt, 32).toString('hex')}`;
}

onPostMigrate('auth', async ({ knex, createdModels, interactive, verbosity }) => {
  // A run that dies here is given the same models again, so the admin may be there already.
  if (!createdModels.includes('auth.user') || (await knex('auth_user').where({ is_admin: true }).first())) return;
  const username = (interactive && (await askForName())) || 'admin';
  const { ADMIN_PASSWORD: password } = process.env;
  await getOrCreate(knex, 'auth_user', { username }, { is_admin: true, password: password ? hashOf(password) : '!' });
  if (verbosity > 0) {
    console.error(
      `Created the user ${username}${password ? '' : ', with no password, since ADMIN_PASSWORD is not set'}`,
    );
  }
});
