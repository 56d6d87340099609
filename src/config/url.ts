import path from 'node:path';
import type { Knex } from 'knex';
import { SeedError } from '../errors/seed-error.js';

function sqliteFile(url: string): string {
  const given = url.replace(/^[\w-]+:(\/\/)?/, '').replace(/\?.*/, '');
  if (/^\/?:?memory:$/.test(given)) return ':memory:';
  const file = given.replace(/(%[\da-f]{2})+/gi, (escaped) => decodeURIComponent(escaped));
  return file.replace(/^\/(?=[A-Za-z]:)/, '');
}

/** The client and connection that a URL stands for. A relative SQLite path starts at `base`. */
export function connectionFromUrl(url: string, base: string): Pick<Knex.Config, 'client' | 'connection'> {
  const scheme = /^([a-z][\w+-]+):/i.exec(url)?.[1]?.toLowerCase();
  if (scheme === undefined ? /\.(sqlite3?|db)$/.test(url) : /^(sqlite3?|better-sqlite3|file)$/.test(scheme)) {
    const file = scheme === undefined ? url : sqliteFile(url);
    if (!file) throw new SeedError(`The URL ${url} names no file. Write it as sqlite:path/to/db.sqlite3.`);
    return {
      client: 'better-sqlite3',
      connection: { filename: file === ':memory:' ? file : path.resolve(base, file) },
    };
  }
  const server = /^(?:(postgres(?:ql)?|pg)|mysql2?|mariadb):\/\//i.exec(url);
  if (!server) throw new SeedError('The database URL must start with postgres://, mysql:// or sqlite:.');
  const rest = url.slice(server[0].length);
  // PostgreSQL allows an empty host, for its socket.
  if (!URL.canParse(`x://${rest.replace('@/', '@host/')}`)) {
    throw new SeedError('The database URL is malformed. Percent-encode any "/", "#", "?" or "@" in its password.');
  }
  return server[1]
    ? { client: 'pg', connection: `postgres://${rest}` }
    : { client: 'mysql2', connection: `mysql://${rest}` };
}

export function sqliteUrl(file: string): string {
  return `sqlite:${file.replace(/[%?#]/g, encodeURIComponent)}`;
}
