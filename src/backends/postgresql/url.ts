import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { verifies } from '../../config/connection/driver-settings.js';
import {
  hasTlsOfUrl,
  URL_DETAILS,
  type ConnectionSettings,
  type Parameter,
  type Ssl,
} from '../../config/connection/settings.js';
import { isTlsParameter } from '../../config/connection/tls.js';
import { privateFolder } from '../private-folder.js';
import { pemText, serverUrl } from '../server-url.js';

const FILES = [
  ['ca', 'sslrootcert'],
  ['cert', 'sslcert'],
  ['key', 'sslkey'],
] as const;

const fileOf = (database: string, kind: string): string => path.join(privateFolder(), `${database}.${kind}.pem`);

/** A URL cannot hold a certificate, so each goes into a file that lasts as long as the database. */
function tlsParameters(ssl: Ssl, database: string): Parameter[] {
  const options = typeof ssl === 'object' ? ssl : {};
  const checksName = !options.checkServerIdentity || !options.ca;
  const parameters: Parameter[] = [
    ['sslmode', !verifies(ssl) ? 'no-verify' : checksName ? 'verify-full' : 'verify-ca'],
  ];
  for (const [kind, parameter] of FILES) {
    const text = pemText(options[kind]);
    if (text === undefined) continue;
    writeFileSync(fileOf(database, kind), text, { mode: 0o600 });
    parameters.push([parameter, fileOf(database, kind)]);
  }
  if (options.passphrase) parameters.push(['sslpassword', options.passphrase]);
  return parameters;
}

export function removeTlsFiles(database: string): void {
  for (const [kind] of FILES) rmSync(fileOf(database, kind), { force: true });
}

/** A URL that connects as these settings do, TLS included. */
export function urlOf(settings: ConnectionSettings, database: string): string {
  const parameters = settings[URL_DETAILS]?.parameters ?? [];
  const describesTls = hasTlsOfUrl(settings);
  const ssl = settings.ssl as Ssl | undefined;
  const isSocket = typeof settings.host === 'string' && settings.host.startsWith('/');
  return serverUrl('postgres', { ...settings, database }, [
    ['host', isSocket ? settings.host : undefined],
    ['options', settings.options],
    ...parameters.filter((parameter) => describesTls || !isTlsParameter(parameter)),
    ...(ssl && !describesTls ? tlsParameters(ssl, database) : []),
  ]);
}
