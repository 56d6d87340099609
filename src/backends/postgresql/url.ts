import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Knex } from 'knex';
import { withSearchPathOption } from '../../config/connection/search-path.js';
import {
  hasTlsOfUrl,
  URL_DETAILS,
  verifiesCertificate,
  type ConnectionSettings,
  type Parameter,
  type Ssl,
} from '../../config/connection/settings.js';
import { isTlsParameter } from '../../config/connection/tls.js';
import { privateFolder } from '../../config/private-folder.js';
import { pemText, serverUrl } from '../server-url.js';

/** Node's TLS options that hold a certificate or a key, and the URL parameter that names a file for each. */
const PEM_OPTIONS = [
  { option: 'ca', parameter: 'sslrootcert' },
  { option: 'cert', parameter: 'sslcert' },
  { option: 'key', parameter: 'sslkey' },
] as const;

const pemFile = (database: string, option: string): string => path.join(privateFolder(), `${database}.${option}.pem`);

function sslMode(ssl: Ssl): string {
  if (!verifiesCertificate(ssl)) return 'no-verify';
  const skipsHostName = typeof ssl === 'object' && ssl.checkServerIdentity && ssl.ca;
  return skipsHostName ? 'verify-ca' : 'verify-full';
}

/** A URL cannot hold a certificate, so each goes into a file that lasts as long as the database. */
function tlsParameters(ssl: Ssl, database: string): Parameter[] {
  const parameters: Parameter[] = [['sslmode', sslMode(ssl)]];
  if (typeof ssl !== 'object') return parameters;
  for (const { option, parameter } of PEM_OPTIONS) {
    const text = pemText(ssl[option]);
    if (text === undefined) continue;
    const file = pemFile(database, option);
    writeFileSync(file, text, { mode: 0o600 });
    parameters.push([parameter, file]);
  }
  if (ssl.passphrase) parameters.push(['sslpassword', ssl.passphrase]);
  return parameters;
}

/** Removes the files that `urlOf` wrote for a database. */
export function removeTlsFiles(database: string): void {
  for (const { option } of PEM_OPTIONS) rmSync(pemFile(database, option), { force: true });
}

/** A URL for `database` that connects as these settings do, TLS included. */
export function urlOf(settings: ConnectionSettings, database: string): string {
  const urlParameters = settings[URL_DETAILS]?.parameters ?? [];
  const isTlsFromUrl = hasTlsOfUrl(settings);
  const isSocket = typeof settings.host === 'string' && settings.host.startsWith('/');
  const parameters: [string, unknown][] = [
    ['host', isSocket ? settings.host : undefined],
    ...urlParameters.filter((parameter) => isTlsFromUrl || !isTlsParameter(parameter)),
    ['options', settings.options],
  ];
  const ssl = settings.ssl as Ssl | undefined;
  if (ssl && !isTlsFromUrl) parameters.push(...tlsParameters(ssl, database));
  return serverUrl('postgres', { ...settings, database }, parameters);
}

/** The same with knex's `searchPath`, of which another program knows nothing. */
export function urlWithSearchPath(settings: ConnectionSettings, { searchPath }: Knex.Config): string {
  const database = typeof settings.database === 'string' ? settings.database : '';
  const schemas = searchPath === undefined ? undefined : [searchPath].flat();
  // A schema that the URL names is in the form which the project's tool reads, and a pooler may refuse `options`.
  const isInUrl = isDeepStrictEqual(schemas, settings[URL_DETAILS]?.schemas);
  return urlOf(isInUrl ? settings : withSearchPathOption(settings, schemas), database);
}
