// What a MySQL URL means to the vendor's client, as settings for mysql2.
import { connect, isIP, type Socket } from 'node:net';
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
  ['socketpath', 'host'],
  ['unixsocket', 'host'],
  ['port', 'port'],
  ['user', 'user'],
  ['password', 'password'],
  ['database', 'database'],
]);

/** Prisma's, of each of which mysql2 would complain. */
const PASSED_OVER = ['schema', 'connection_limit', 'pool_timeout', 'socket_timeout', 'statement_cache_size'];

function modeOf({ mode, files, options, driverSsl }: TlsRequest): TlsMode {
  if (mode) return mode;
  if (files.ca) return 'verify-ca';
  if (driverSsl ?? files.cert ?? files.pfx ?? Object.keys(options).length > 0) return 'require';
  // A stock MySQL takes a user's first login only over TLS, which its own client turns to without being asked.
  return 'allow';
}

function encrypted(request: TlsRequest, mode: TlsMode): Ssl {
  const { driverSsl, files } = request;
  if (typeof driverSsl === 'string') return driverSsl;
  if (files.pfx) throw new UrlError('has "sslidentity", which mysql2 cannot read. Give ssl-cert and ssl-key.');
  const options = tlsOptions(request);
  // Anyone can get a certificate from a public authority, so only the name in it proves anything.
  const verifyIdentity = mode === 'verify-full' || (mode === 'verify-ca' && options.ca === undefined && !driverSsl?.ca);
  const rejectUnauthorized =
    mode.startsWith('verify') || (driverSsl !== undefined && driverSsl.rejectUnauthorized !== false);
  return { ...options, verifyIdentity, ...driverSsl, rejectUnauthorized };
}

/** mysql2 gives Node no name to check for an IP address. Node then takes the socket's `_host`, or else "localhost". */
function namedSocket(host: string, port: number): () => Socket {
  return () => Object.assign(connect({ host, port, noDelay: true, keepAlive: true }), { _host: host });
}

/** As under knex and mysql2, a value is JSON if it can be. */
function otherSettings([name, value]: Parameter): ConnectionSettings {
  if (PASSED_OVER.includes(name)) return {};
  if (name === 'connect_timeout') return { connectTimeout: Number(value) * 1000 };
  if (keyOf(name) === 'getserverpublickey') return { allowPublicKeyRetrieval: /^(true|1)$/i.test(value) };
  refuseNearMiss(name, ['database', 'sslmode', 'socket', 'socketpath']);
  try {
    return { [name]: JSON.parse(value) as unknown };
  } catch {
    return { [name]: value };
  }
}

export function mysqlSettings(url: string, base: string): ConnectionSettings {
  const { address, parameters } = applyAddress(splitServerUrl(url), ADDRESS);
  const { host, ...login } = address;
  const isSocket = /^\.{0,2}[/\\]/.test(host ?? '');
  const port = address.port === undefined ? undefined : Number(address.port);
  const settings: ConnectionSettings = { ...login, port, [isSocket ? 'socketPath' : 'host']: host };
  const others = parameters.filter((parameter) => !isTlsParameter(parameter));
  for (const parameter of others) Object.assign(settings, otherSettings(parameter));

  const asked = readTlsRequest(parameters.filter(isTlsParameter), base);
  const request = asked.mode === 'disable' ? asked : { ...asked, files: withPrismaAuthority(asked.files) };
  const mode = modeOf(request);
  const { ssl, secondSsl } = attemptsFor(mode, () => encrypted(request, mode));
  if (typeof ssl === 'object' && ssl.verifyIdentity && host && isIP(host)) {
    settings.stream = namedSocket(host, port ?? 3306);
  }
  const details = { parameters: [...others, ...request.parameters], secondSsl };
  return withUrlDetails({ ...settings, ssl: ssl === false && secondSsl ? undefined : ssl }, details);
}
