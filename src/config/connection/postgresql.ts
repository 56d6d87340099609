// What a PostgreSQL URL means to libpq, as settings for pg.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { applyAddress, keyOf, refuseNearMiss, splitServerUrl, UrlError, type Address } from './server-url.js';
import { withUrlDetails, type ConnectionSettings, type Parameter, type Ssl } from './settings.js';
import {
  attemptsFor,
  isTlsParameter,
  readTlsRequest,
  tlsOptions,
  withPrismaAuthority,
  type TlsMode,
  type TlsRequest,
} from './tls.js';

const ADDRESS = new Map<string, keyof Address>([
  ['host', 'host'],
  ['socket', 'host'],
  ['port', 'port'],
  ['user', 'user'],
  ['password', 'password'],
  ['dbname', 'database'],
]);

/** Prisma's, JDBC's and dbmate's. */
const SCHEMA_PARAMETERS = ['schema', 'currentschema', 'searchpath'];

/** Those that pg takes under the same name. */
const PASSED_ON = [
  'application_name',
  'client_encoding',
  'fallback_application_name',
  'idle_in_transaction_session_timeout',
  'lock_timeout',
  'options',
  'query_timeout',
  'statement_timeout',
];

const TLS_VARIABLES = ['PGSSLMODE', 'PGSSLROOTCERT', 'PGSSLCERT', 'PGSSLKEY', 'PGSSLCRL'];

/** libpq reads its variables, and then the files in the user's own folder, for whatever a URL leaves out. */
function withDefaults(request: TlsRequest, base: string): TlsRequest {
  const variables = TLS_VARIABLES.flatMap((name): Parameter[] => {
    const value = process.env[name];
    return value ? [[name.slice('PG'.length).toLowerCase(), value]] : [];
  });
  const given = (key: string): boolean =>
    key === 'sslmode' ? request.mode !== undefined : request.parameters.some(([name]) => keyOf(name) === key);
  const isAskedFor = request.parameters.length > 0 || Boolean(process.env.PGSSLMODE);
  if (!isAskedFor) return request;
  return readTlsRequest([...request.parameters, ...variables.filter(([key]) => !given(key))], base);
}

function personalFile(name: string): string | undefined {
  const { APPDATA } = process.env;
  const folder = APPDATA ? path.join(APPDATA, 'postgresql') : path.join(homedir(), '.postgresql');
  return existsSync(path.join(folder, name)) ? path.join(folder, name) : undefined;
}

/** With an authority of its own, even `require` checks the certificate. Without one, Node's authorities are trusted. */
function encrypted(request: TlsRequest, mode: TlsMode): ConnectionOptions {
  const { ca = personalFile('root.crt'), ...files } = withPrismaAuthority(request.files);
  if (!files.cert && !files.pfx) {
    files.cert = personalFile('postgresql.crt');
    files.key ??= personalFile('postgresql.key');
  }
  const options = tlsOptions({ ...request, files: { ...files, ca } });
  const verifies = mode.startsWith('verify') || (mode === 'require' && ca !== undefined);
  // Anyone can get a certificate from a public authority, so only the name in it proves anything.
  const checksName = mode === 'verify-full' || options.ca === undefined;
  const skipName = verifies && !checksName ? { checkServerIdentity: () => undefined } : {};
  const driverSsl = typeof request.driverSsl === 'object' ? request.driverSsl : {};
  return { ...options, ...skipName, rejectUnauthorized: verifies, ...driverSsl };
}

/** Settings for what the parameters and libpq's variables ask of TLS. With no request, pg connects in plain text. */
export function postgresTls(
  parameters: Parameter[],
  host: unknown,
  base: string,
): { ssl?: Ssl; secondSsl?: Ssl; parameters: Parameter[] } {
  const request = withDefaults(readTlsRequest(parameters, base), base);
  const namesFile = Object.values(request.files).some(Boolean);
  const mode = request.mode ?? (namesFile || request.driverSsl ? 'verify-full' : undefined);
  if (!mode) return { parameters: request.parameters };
  // The server offers no TLS on its socket, and libpq asks for none there.
  const isSocket = typeof host === 'string' && host.startsWith('/');
  const attempts = attemptsFor(isSocket ? 'disable' : mode, () => encrypted(request, mode));
  return { ...attempts, parameters: request.parameters };
}

function schemasIn(name: string, value: string): string[] {
  const schemas = keyOf(name) === 'schema' ? [value] : value.split(',').map((schema) => schema.trim());
  if (schemas.includes('')) throw new UrlError(`has no value for "${name}".`);
  return schemas;
}

function otherSettings([name, value]: Parameter, address: Address): ConnectionSettings {
  const key = keyOf(name);
  if (PASSED_ON.includes(name)) return { [name]: value };
  if (key === 'connecttimeout') return { connectionTimeoutMillis: Number(value) * 1000 };
  if (key === 'hostaddr') return { host: value };
  if (key === 'service') throw new UrlError('names a service, which pg cannot look up. Give its host and database.');
  if (key === 'gssencmode' && value === 'require') throw new UrlError('asks for GSSAPI, which pg does not have.');
  if (/^(database|db)$/.test(key) && value !== address.database) {
    throw new UrlError(`has a parameter "${name}" that means nothing here. Did you mean "dbname"?`);
  }
  refuseNearMiss(name, ['dbname', 'schema', 'sslmode', 'searchpath']);
  return {};
}

/** pg's own two ways to name a socket, `/folder name` and `socket:/folder?db=name`, as an ordinary URL. */
export function fromSocketForm(text: string): string | undefined {
  const [, folder, database = ''] = /^(\/\S*)(?: (\S+))?$/.exec(text) ?? [];
  if (folder) return `postgres:///${encodeURIComponent(database)}?host=${encodeURIComponent(folder)}`;
  const [, login = '', socket, query = ''] = /^socket:(?:\/\/([^/]*@)?)?(\/[^?]*)(?:\?(.*))?$/.exec(text) ?? [];
  return socket && `postgres://${login}/?host=${socket}&${query.replace(/(^|&)db=/, '$1dbname=')}`;
}

export function postgresSettings(url: string, base: string): ConnectionSettings {
  const parts = splitServerUrl(url);
  const { address, parameters } = applyAddress(parts, ADDRESS);
  // libpq would take the parameter, and pg the path.
  if (parts.address.database !== undefined && parts.address.database !== address.database) {
    throw new UrlError('names one database in its path, and another in "dbname". Keep one.');
  }
  const settings: ConnectionSettings = { ...address, port: address.port && Number(address.port) };
  const others = parameters.filter((parameter) => !isTlsParameter(parameter));
  let schemas: string[] | undefined;
  for (const [name, value] of others) {
    if (SCHEMA_PARAMETERS.includes(keyOf(name))) schemas = schemasIn(name, value);
    else Object.assign(settings, otherSettings([name, value], address));
  }
  const tls = postgresTls(parameters.filter(isTlsParameter), settings.host ?? process.env.PGHOST, base);
  const tlsValue = (key: string): string | undefined => tls.parameters.findLast(([name]) => keyOf(name) === key)?.[1];
  if (tls.ssl) {
    settings.sslnegotiation = tlsValue('sslnegotiation');
    settings.enableChannelBinding = /^(require|prefer)$/.test(tlsValue('channelbinding') ?? '') || undefined;
    // With hostaddr, the host's name is still what the certificate must have.
    if (address.host && settings.host !== address.host) Object.assign(tls.ssl, { servername: address.host });
  }
  const details = { parameters: [...others, ...tls.parameters], secondSsl: tls.secondSsl, schemas };
  return withUrlDetails({ ...settings, ssl: tls.ssl }, details);
}
