// What a PostgreSQL URL means to libpq, as settings for pg.
import { checkServerSettings, connectionError, type ConnectionSource, type Driver, type UrlSetting } from './driver.js';
import { postgresTls, type PostgresTls } from './postgresql-tls.js';
import {
  applyAddressParameters,
  isServerUrl,
  keyOf,
  refuseMisspelling,
  splitServerUrl,
  UrlError,
  type Address,
} from './server-url.js';
import { URL_DETAILS, withAddedSsl, withUrlDetails, type ConnectionSettings, type Parameter } from './settings.js';
import { isTlsParameter } from './tls.js';

const ADDRESS_PARAMETERS = new Map<string, keyof Address>([
  ['host', 'host'],
  ['socket', 'host'],
  ['port', 'port'],
  ['user', 'user'],
  ['password', 'password'],
  ['dbname', 'database'],
]);

/** The parameters with which Prisma, JDBC and dbmate name a schema. */
const SCHEMA_PARAMETERS = ['schema', 'currentschema', 'searchpath'];

/** The parameters that pg takes as settings of the same name. */
const DRIVER_PARAMETERS = [
  'application_name',
  'client_encoding',
  'fallback_application_name',
  'idle_in_transaction_session_timeout',
  'lock_timeout',
  'options',
  'query_timeout',
  'statement_timeout',
];

/** libpq's variables, by the setting that each stands in for. */
const VARIABLES = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  database: 'PGDATABASE',
  options: 'PGOPTIONS',
};

/** pg's two ways to name a socket: `/folder database`, and `socket://login@/folder?db=database`. */
const SOCKET_AND_DATABASE = /^(\/\S*)(?: (\S+))?$/;
const SOCKET_URL = /^socket:(?:\/\/([^/]*@)?)?(\/[^?]*)(?:\?(.*))?$/;

/** Prisma's `schema` is one name, and the other parameters are lists. */
function schemasIn(name: string, value: string): string[] {
  const schemas = keyOf(name) === 'schema' ? [value] : value.split(',').map((schema) => schema.trim());
  if (schemas.includes('')) throw new UrlError(`has no value for "${name}".`);
  return schemas;
}

/** The settings for a parameter that is not about the address, the schema or TLS. */
function settingsForParameter([name, value]: Parameter, address: Address): ConnectionSettings {
  const key = keyOf(name);
  if (DRIVER_PARAMETERS.includes(name)) return { [name]: value };
  if (key === 'connecttimeout') return { connectionTimeoutMillis: Number(value) * 1000 };
  if (key === 'hostaddr') return { host: value };
  if (key === 'service') throw new UrlError('names a service, which pg cannot look up. Give its host and database.');
  if (key === 'gssencmode' && value === 'require') throw new UrlError('asks for GSSAPI, which pg does not have.');
  if ((key === 'database' || key === 'db') && value !== address.database) {
    throw new UrlError(`has a parameter "${name}" that means nothing here. Did you mean "dbname"?`);
  }
  refuseMisspelling(name, ['dbname', 'schema', 'sslmode', 'searchpath']);
  return {};
}

/** pg's settings for how TLS is negotiated, which are not part of `ssl`. */
function negotiationSettings({ parameters }: PostgresTls): ConnectionSettings {
  const valueOf = (key: string): string | undefined => parameters.findLast(([name]) => keyOf(name) === key)?.[1];
  const channelBinding = valueOf('channelbinding');
  const bindsChannel = channelBinding === 'require' || channelBinding === 'prefer';
  return { sslnegotiation: valueOf('sslnegotiation'), enableChannelBinding: bindsChannel || undefined };
}

function readUrl(url: string, base: string): ConnectionSettings | undefined {
  if (!isServerUrl(url)) return undefined;
  const written = splitServerUrl(url);
  const { address, parameters } = applyAddressParameters(written, ADDRESS_PARAMETERS);
  // libpq would take the parameter, and pg the path.
  if (written.address.database !== undefined && written.address.database !== address.database) {
    throw new UrlError('names one database in its path, and another in "dbname". Keep one.');
  }
  const settings: ConnectionSettings = { ...address, port: address.port && Number(address.port) };
  const otherParameters = parameters.filter((parameter) => !isTlsParameter(parameter));
  let schemas: string[] | undefined;
  for (const [name, value] of otherParameters) {
    if (SCHEMA_PARAMETERS.includes(keyOf(name))) schemas = schemasIn(name, value);
    else Object.assign(settings, settingsForParameter([name, value], address));
  }

  const tls = postgresTls(parameters.filter(isTlsParameter), settings.host ?? process.env.PGHOST, base);
  if (tls.ssl) {
    Object.assign(settings, negotiationSettings(tls));
    // With hostaddr, the host's name is still what the certificate must have.
    if (address.host && settings.host !== address.host) Object.assign(tls.ssl, { servername: address.host });
  }
  const details = { parameters: [...otherParameters, ...tls.parameters], secondSsl: tls.secondSsl, schemas };
  return withUrlDetails({ ...settings, ssl: tls.ssl }, details);
}

/** Reads either of pg's forms for a socket, by writing it as an ordinary URL. */
function readSocketForm(text: string, base: string): ConnectionSettings | undefined {
  const [, folder, database = ''] = SOCKET_AND_DATABASE.exec(text) ?? [];
  if (folder) return readUrl(`postgres:///${encodeURIComponent(database)}?host=${encodeURIComponent(folder)}`, base);
  const [, login = '', socket, query = ''] = SOCKET_URL.exec(text) ?? [];
  if (!socket) return undefined;
  const libpqQuery = query.replace(/(^|&)db=/, '$1dbname=');
  return readUrl(`postgres://${login}/?host=${socket}&${libpqQuery}`, base);
}

/** pg ignores these beside a `connectionString`, even where the string has no such part. `ssl` is merged separately. */
const REPLACED_BY_URL = ['host', 'port', 'user', 'database', 'ssl'];
const WEAKENS_TLS = /[?&](sslmode=(disable|no-verify)|ssl=0)(&|$)/;

/** As in pg, a `connectionString` overrides the settings beside it. */
const connectionStringSetting: UrlSetting = {
  key: 'connectionString',
  merge({ url, fromUrl, beside }) {
    const kept = Object.entries(beside).filter(([key]) => !REPLACED_BY_URL.includes(key));
    const merged = { ...Object.fromEntries(kept), ...fromUrl };
    // pg lets a URL turn off what the setting beside it asks for, and people rely on that for a local server.
    return WEAKENS_TLS.test(url) ? merged : withAddedSsl(merged, beside.ssl);
  },
};

/** Applies libpq's TLS variables to settings that came from no URL. */
function withTlsOfEnvironment(settings: ConnectionSettings, base: string): ConnectionSettings {
  try {
    const { ssl = false, secondSsl, parameters } = postgresTls([], settings.host || process.env.PGHOST, base);
    return parameters.length === 0 ? settings : withUrlDetails({ ...settings, ssl }, { parameters, secondSsl });
  } catch (error) {
    throw error instanceof UrlError ? connectionError({ source: 'The environment', base }, error.message) : error;
  }
}

/**
 * Copies the project's PG* variables into the settings. pg reads `process.env` each time it connects, and by then
 * the variables from the project's `.env` may no longer be there.
 */
function withVariables(
  connection: ConnectionSettings,
  source: ConnectionSource,
  variables: Map<string, string>,
): ConnectionSettings {
  const settings = { ...checkServerSettings(connection, source) };
  for (const [key, variable] of Object.entries(VARIABLES)) {
    if (!settings[key] && variables.has(variable)) settings[key] = variables.get(variable);
  }
  const isTlsDecided = settings.ssl !== undefined || settings[URL_DETAILS] !== undefined;
  return isTlsDecided ? settings : withTlsOfEnvironment(settings, source.base);
}

export const postgresDriver: Driver = {
  name: 'pg',
  aliases: /^(postgres|postgresql|pg)(\+\w+)?$/i,
  urlSetting: connectionStringSetting,
  tlsParameter: 'sslmode',
  readUrl,
  readOtherForm: readSocketForm,
  complete: withVariables,
};
