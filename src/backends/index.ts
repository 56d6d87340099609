import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import type { Backend, BackendName } from './backend.js';

interface Entry {
  /** What a hook file's name may call it. */
  suffixes: string[];
  /** What a knexfile may call it. */
  clients: string[];
  /** Clients for the same database whose drivers we cannot use. */
  replaces?: string;
  load(): Promise<Backend>;
}

const BACKENDS: Record<BackendName, Entry> = {
  sqlite3: {
    suffixes: ['sqlite3', 'sqlite'],
    clients: ['better-sqlite3'],
    replaces: 'sqlite3 sqlite',
    load: async () => (await import('./sqlite/index.js')).sqlite,
  },
  postgresql: {
    suffixes: ['postgresql', 'pg', 'postgres', 'postgresql_psycopg2'],
    clients: ['pg', 'postgres', 'postgresql'],
    load: async () => (await import('./postgresql/index.js')).postgresql,
  },
  mysql: {
    suffixes: ['mysql', 'mysql2'],
    clients: ['mysql2'],
    replaces: 'mysql mariadb',
    load: async () => (await import('./mysql/index.js')).mysql,
  },
};

const entries = Object.entries(BACKENDS) as [BackendName, Entry][];

export const BACKEND_SUFFIXES = entries.flatMap(([, entry]) => entry.suffixes);

export function backendOfSuffix(suffix: string): BackendName | undefined {
  return entries.find(([, entry]) => entry.suffixes.includes(suffix.toLowerCase()))?.[0];
}

export function backendNamed(name: string): Promise<Backend> {
  const entry = entries.find(([, { suffixes, clients }]) => [...suffixes, ...clients].includes(name.toLowerCase()));
  if (entry) return entry[1].load();
  const hint = suggest(name, BACKEND_SUFFIXES) || ` The backends are ${Object.keys(BACKENDS).join(', ')}.`;
  throw new UsageError(`There is no backend "${name}".${hint}`);
}

/** The backend for knex's `client` setting, which is a name or a client class. */
export function backendOfClient(client: unknown): Promise<Backend> {
  const name = typeof client === 'function' ? (client.prototype as { driverName: string }).driverName : String(client);
  const entry = entries.find(([, { clients }]) => clients.includes(name));
  if (entry) return entry[1].load();
  const instead = entries.find(([, { replaces }]) => replaces?.split(' ').includes(name))?.[1].clients[0];
  if (instead) throw new SeedError(`Change client: '${name}' to client: '${instead}', which reads the same database.`);
  const known = entries.flatMap(([, { clients }]) => clients.slice(0, 1));
  const problem = client === undefined ? 'No client is set.' : `The client "${name}" is not supported.`;
  throw new SeedError(`${problem}${suggest(name, known) || ` Use one of ${known.join(', ')}.`}`);
}
