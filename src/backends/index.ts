// Finds a backend by any of its names. Each is loaded on demand, so a command pays only for the one that it uses.
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { clientName, type StandIn } from '../knex/internals.js';
import type { Backend, BackendName } from './backend.js';

interface Registration {
  name: BackendName;
  /** What a hook file's name may call the backend. */
  suffixes: string[];
  /** What a knexfile may call it. Messages recommend the first. */
  clients: [string, ...string[]];
  /** knex's clients for the same database that have other drivers. The backend's `standIn` serves them. */
  standInClients: string[];
  /** A client for the same database that nothing serves. */
  unsupportedClient?: string;
  load(): Promise<Backend>;
}

const BACKENDS: Registration[] = [
  {
    name: 'sqlite3',
    suffixes: ['sqlite3', 'sqlite'],
    clients: ['better-sqlite3'],
    standInClients: ['sqlite3', 'sqlite'],
    load: () => import('./sqlite/index.js').then(({ sqlite }) => sqlite),
  },
  {
    name: 'postgresql',
    suffixes: ['postgresql', 'pg', 'postgres', 'postgresql_psycopg2'],
    clients: ['pg', 'postgres', 'postgresql'],
    standInClients: [],
    load: () => import('./postgresql/index.js').then(({ postgresql }) => postgresql),
  },
  {
    name: 'mysql',
    suffixes: ['mysql', 'mysql2'],
    clients: ['mysql2'],
    standInClients: ['mysql'],
    unsupportedClient: 'mariadb',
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

/** How the backend serves knex's `client` setting, if that names a client with another driver. */
export function standInFor(client: unknown, backend: Backend): StandIn | undefined {
  const isServed = BACKENDS.some(({ standInClients }) => standInClients.some((name) => name === client));
  return isServed ? backend.standIn : undefined;
}

/** The backend for knex's `client` setting, which is a name or a client class. */
export function backendOfClient(client: unknown): Promise<Backend> {
  const served = BACKENDS.find(({ standInClients }) => standInClients.some((name) => name === client));
  return served ? served.load() : backendOfDriver(clientName(client));
}

/** The backend that can speak to the connections of this driver. */
export function backendOfDriver(name: string | undefined): Promise<Backend> {
  if (name === undefined) throw unknownClientError('No client is set.', '');
  const found = BACKENDS.find(({ clients }) => clients.includes(name));
  if (found) return found.load();

  const sameDatabase = BACKENDS.find((known) => [...known.standInClients, known.unsupportedClient].includes(name));
  if (!sameDatabase) throw unknownClientError(`The client "${name}" is not supported.`, name);
  const advice = `Change client: '${name}' to client: '${sameDatabase.clients[0]}', which reads the same database.`;
  const alternative =
    name === sameDatabase.unsupportedClient ? '' : ' Or let seed make the knex instance, from the knexfile as it is.';
  throw new SeedError(advice + alternative, { code: 'SEED_SETTINGS' });
}

function unknownClientError(problem: string, name: string): SeedError {
  const recommended = BACKENDS.map(({ clients }) => clients[0]);
  const hint = suggest(name, recommended) || ` Use one of ${recommended.join(', ')}.`;
  return new SeedError(problem + hint, { code: 'SEED_SETTINGS' });
}
