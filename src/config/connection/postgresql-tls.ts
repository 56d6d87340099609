// What libpq would do about TLS, as the `ssl` setting for pg.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { keyOf } from './server-url.js';
import type { Parameter, Ssl } from './settings.js';
import { attemptsFor, readTlsRequest, tlsOptions, withPrismaAuthority, type TlsMode, type TlsRequest } from './tls.js';

/** libpq's variables, by the parameter that each stands in for. */
const TLS_VARIABLES = {
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
};

/** libpq reads its variables for whatever a URL leaves out. A variable that only names a file doesn't turn TLS on. */
function withTlsVariables(request: TlsRequest, base: string): TlsRequest {
  const mentionsTls = request.parameters.length > 0 || Boolean(process.env.PGSSLMODE);
  if (!mentionsTls) return request;
  const isInUrl = (key: string): boolean =>
    key === 'sslmode' ? request.mode !== undefined : request.parameters.some(([name]) => keyOf(name) === key);
  const parameters = [...request.parameters];
  for (const [key, variable] of Object.entries(TLS_VARIABLES)) {
    const value = process.env[variable];
    if (value && !isInUrl(key)) parameters.push([key, value]);
  }
  return readTlsRequest(parameters, base);
}

/** A file in the user's own folder, where libpq looks last. */
function homeFile(name: string): string | undefined {
  const { APPDATA } = process.env;
  const folder = APPDATA ? path.join(APPDATA, 'postgresql') : path.join(homedir(), '.postgresql');
  const file = path.join(folder, name);
  return existsSync(file) ? file : undefined;
}

/** With an authority of its own, even `require` checks the certificate. Without one, Node's authorities are trusted. */
function encryptedSsl(request: TlsRequest, mode: TlsMode): ConnectionOptions {
  const files = withPrismaAuthority(request.files);
  files.ca ??= homeFile('root.crt');
  if (!files.cert && !files.pfx) {
    files.cert = homeFile('postgresql.crt');
    files.key ??= homeFile('postgresql.key');
  }
  const options = tlsOptions({ ...request, files });
  const checksCertificate = mode.startsWith('verify') || (mode === 'require' && files.ca !== undefined);
  // Anyone can get a certificate from a public authority, so only the name in it proves anything.
  const checksName = mode === 'verify-full' || options.ca === undefined;
  if (checksCertificate && !checksName) options.checkServerIdentity = () => undefined;
  const driverSsl = typeof request.driverSsl === 'object' ? request.driverSsl : {};
  return { ...options, rejectUnauthorized: checksCertificate, ...driverSsl };
}

export interface PostgresTls {
  ssl?: Ssl;
  secondSsl?: Ssl;
  /** The URL's TLS parameters, and those that libpq's variables stand for. */
  parameters: Parameter[];
}

/** Settings for what the parameters and libpq's variables ask of TLS. With no request, pg connects in plain text. */
export function postgresTls(parameters: Parameter[], host: unknown, base: string): PostgresTls {
  const request = withTlsVariables(readTlsRequest(parameters, base), base);
  const namesFile = Object.values(request.files).some(Boolean);
  const impliedMode = namesFile || request.driverSsl ? 'verify-full' : undefined;
  const mode = request.mode ?? impliedMode;
  if (!mode) return { parameters: request.parameters };
  // The server offers no TLS on its socket, and libpq asks for none there.
  const isSocket = typeof host === 'string' && host.startsWith('/');
  const attempts = attemptsFor(isSocket ? 'disable' : mode, () => encryptedSsl(request, mode));
  return { ...attempts, parameters: request.parameters };
}
