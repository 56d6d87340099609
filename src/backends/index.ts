// Finds a backend by any of its names. Each is loaded on demand, so a command pays only for the one that it uses.
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Backend, BackendName } from './backend.js';

interface Registration {
  name: BackendName;
  /** What a hook file's name may call the backend. */
  suffixes: string[];
  /** What a knexfile may call it. Messages recommend the first. */
  clients: [string, ...string[]];
  /** knex clients for the same database whose drivers we cannot use. */
  unsupportedClients: string[];
  load(): Promise<Backend>;
}

const BACKENDS: Registration[] = [
  {
    name: 'sqlite3',
    suffixes: ['sqlite3', 'sqlite'],
    clients: ['better-sqlite3'],
    unsupportedClients: ['sqlite3', 'sqlite'],
    load: () => import('./sqlite/index.js').then(({ sqlite }) => sqlite),
  },
  {
    name: 'postgresql',
    suffixes: ['postgresql', 'pg', 'postgres', 'postgresql_psycopg2'],
    clients: ['pg', 'postgres', 'postgresql'],
    unsupportedClients: [],
    load: () => import('./postgresql/index.js').then(({ postgresql }) => postgresql),
  },
  {
    name: 'mysql',
    suffixes: ['mysql', 'mysql2'],
    clients: ['mysql2'],
    unsupportedClients: ['mysql', 'mariadb'],
    load: () => import('./mysql/index.js').then(({ mysql }) => mysql),
  },
];

/** Every name by which a hook file may be limited to one backend, as in `tag.pg.sql`. */
export const BACKEND_SUFFIXES = BACKENDS.flatMap(({ suffixes }) => suffixes);

export function backendOfSuffix(suffix: string): BackendName | undefined {
  const lowerCase = suffix.toLowerCase();
  return BACKENDS.find(({ suffixes }) => suffixes.includes(lowerCase))?.name;
}

/** The backend for a name that the user typed, which may be a hook suffix or a knex client. */
export function backendNamed(name: string): Promise<Backend> {
  const lowerCase = name.toLowerCase();
  const found = BACKENDS.find(({ suffixes, clients }) => suffixes.includes(lowerCase) || clients.includes(lowerCase));
  if (found) return found.load();

  const allNames = BACKENDS.map((backend) => backend.name).join(', ');
  const hint = suggest(name, BACKEND_SUFFIXES) || ` The backends are ${allNames}.`;
  throw new UsageError(`There is no backend "${name}".${hint}`);
}

/** The backend for knex's `client` setting, which is a name or a client class. */
export function backendOfClient(client: unknown): Promise<Backend> {
  const name = typeof client === 'function' ? (client.prototype as { driverName: string }).driverName : String(client);
  const found = BACKENDS.find(({ clients }) => clients.includes(name));
  if (found) return found.load();

  const sameDatabase = BACKENDS.find(({ unsupportedClients }) => unsupportedClients.includes(name));
  if (sameDatabase) {
    const advice = `Change client: '${name}' to client: '${sameDatabase.clients[0]}', which reads the same database.`;
    throw new SeedError(advice, { code: 'SEED_SETTINGS' });
  }
  const recommended = BACKENDS.map(({ clients }) => clients[0]);
  const problem = client === undefined ? 'No client is set.' : `The client "${name}" is not supported.`;
  const hint = suggest(name, recommended) || ` Use one of ${recommended.join(', ')}.`;
  throw new SeedError(problem + hint, { code: 'SEED_SETTINGS' });
}
