// What a MySQL URL means to the vendor's client, as settings for mysql2.
import { connect, isIP, type Socket } from 'node:net';
import { checkServerSettings, type Driver, type UrlSetting } from './driver.js';
import {
  applyAddressParameters,
  isServerUrl,
  keyOf,
  refuseMisspelling,
  splitServerUrl,
  UrlError,
  type Address,
} from './server-url.js';
import {
  verifiesCertificate,
  withAddedSsl,
  withUrlDetails,
  type ConnectionSettings,
  type Parameter,
  type Ssl,
} from './settings.js';
import {
  attemptsFor,
  isTlsParameter,
  readTlsRequest,
  tlsOptions,
  withPrismaAuthority,
  type TlsMode,
  type TlsRequest,
} from './tls.js';

const DEFAULT_PORT = 3306;

/** A host that starts with `/`, `./` or `../`, or the same with a backslash, is the path of a socket or a pipe. */
const SOCKET_PATH = /^\.{0,2}[/\\]/;

const ADDRESS_PARAMETERS = new Map<string, keyof Address>([
  ['host', 'host'],
  ['socket', 'host'],
  ['socketpath', 'host'],
  ['unixsocket', 'host'],
  ['port', 'port'],
  ['user', 'user'],
  ['password', 'password'],
  ['database', 'database'],
]);

/** Prisma's parameters, about which mysql2 would warn. */
const IGNORED_PARAMETERS = ['schema', 'connection_limit', 'pool_timeout', 'socket_timeout', 'statement_cache_size'];

function modeOf({ mode, files, options, driverSsl }: TlsRequest): TlsMode {
  if (mode) return mode;
  if (files.ca) return 'verify-ca';
  const hasTlsSetting = Boolean(driverSsl ?? files.cert ?? files.pfx) || Object.keys(options).length > 0;
  if (hasTlsSetting) return 'require';
  // A stock MySQL takes a user's first login only over TLS, which its own client turns to without being asked.
  return 'allow';
}

function encryptedSsl(request: TlsRequest, mode: TlsMode): Ssl {
  const { driverSsl, files } = request;
  if (typeof driverSsl === 'string') return driverSsl;
  if (files.pfx) throw new UrlError('has "sslidentity", which mysql2 cannot read. Give ssl-cert and ssl-key.');
  const options = tlsOptions(request);
  const trustsPublicAuthorities = options.ca === undefined && !driverSsl?.ca;
  // Anyone can get a certificate from a public authority, so only the name in it proves anything.
  const verifyIdentity = mode === 'verify-full' || (mode === 'verify-ca' && trustsPublicAuthorities);
  const rejectUnauthorized = mode.startsWith('verify') || verifiesCertificate(driverSsl);
  return { ...options, verifyIdentity, ...driverSsl, rejectUnauthorized };
}

/** mysql2 gives Node no name to check for an IP address. Node then takes the socket's `_host`, or else "localhost". */
function namedSocket(host: string, port: number): () => Socket {
  return () => Object.assign(connect({ host, port, noDelay: true, keepAlive: true }), { _host: host });
}

/** The settings for a parameter that is about neither the address nor TLS. As under knex, a value is JSON if it can be. */
function settingsForParameter([name, value]: Parameter): ConnectionSettings {
  if (IGNORED_PARAMETERS.includes(name)) return {};
  if (name === 'connect_timeout') return { connectTimeout: Number(value) * 1000 };
  if (keyOf(name) === 'getserverpublickey') return { allowPublicKeyRetrieval: /^(true|1)$/i.test(value) };
  refuseMisspelling(name, ['database', 'sslmode', 'socket', 'socketpath']);
  try {
    return { [name]: JSON.parse(value) as unknown };
  } catch {
    return { [name]: value };
  }
}

function readUrl(url: string, base: string): ConnectionSettings | undefined {
  if (!isServerUrl(url)) return undefined;
  const { address, parameters } = applyAddressParameters(splitServerUrl(url), ADDRESS_PARAMETERS);
  const { host, ...login } = address;
  const hostKey = host !== undefined && SOCKET_PATH.test(host) ? 'socketPath' : 'host';
  const port = address.port === undefined ? undefined : Number(address.port);
  const settings: ConnectionSettings = { ...login, port, [hostKey]: host };
  const otherParameters = parameters.filter((parameter) => !isTlsParameter(parameter));
  for (const parameter of otherParameters) Object.assign(settings, settingsForParameter(parameter));

  const request = readTlsRequest(parameters.filter(isTlsParameter), base);
  if (request.mode !== 'disable') request.files = withPrismaAuthority(request.files);
  const mode = modeOf(request);
  const { ssl, secondSsl } = attemptsFor(mode, () => encryptedSsl(request, mode));
  if (typeof ssl === 'object' && ssl.verifyIdentity && host && isIP(host)) {
    settings.stream = namedSocket(host, port ?? DEFAULT_PORT);
  }
  const triesPlainTextFirst = ssl === false && secondSsl !== undefined;
  settings.ssl = triesPlainTextFirst ? undefined : ssl;
  return withUrlDetails(settings, { parameters: [...otherParameters, ...request.parameters], secondSsl });
}

/** As in mysql2, the settings beside a `uri` override it. */
const uriSetting: UrlSetting = {
  key: 'uri',
  merge({ fromUrl, beside }) {
    const { ssl, ...others } = beside;
    return withAddedSsl({ ...fromUrl, ...others }, ssl);
  },
};

export const mysqlDriver: Driver = {
  name: 'mysql2',
  aliases: /^(mysql2?|mariadb)(\+\w+)?$/i,
  urlSetting: uriSetting,
  tlsParameter: 'ssl-mode',
  readUrl,
  complete: checkServerSettings,
};
