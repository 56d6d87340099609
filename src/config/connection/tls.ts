// Reads what a URL's parameters ask of TLS, in the spellings of both vendors' clients, JDBC, Prisma and the drivers.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import { codeOf, messageOf } from '../../errors/seed-error.js';
import { suggest } from '../../errors/wording.js';
import { keyOf, UrlError } from './server-url.js';
import { withoutUndefined, type Parameter, type Ssl } from './settings.js';

/** libpq's modes, from the weakest to the strictest. `no-verify` is pg's own: it encrypts, and checks nothing. */
const MODES = ['disable', 'allow', 'prefer', 'no-verify', 'require', 'verify-ca', 'verify-full'] as const;

export type TlsMode = (typeof MODES)[number];

type TlsFile = 'ca' | 'cert' | 'key' | 'crl' | 'pfx';

/** What a URL's parameters ask of TLS. */
export interface TlsRequest {
  mode?: TlsMode;
  /** Absolute paths. `ca` may be `system`, for the authorities that Node trusts. */
  files: Partial<Record<TlsFile, string>>;
  options: ConnectionOptions;
  /** The driver's own `ssl` option, given as JSON or as the name of a profile. */
  driverSsl?: Exclude<Ssl, boolean>;
  /** The parameters that said all this, with their paths made absolute. */
  parameters: Parameter[];
}

const whenTrue = (mode: TlsMode): Record<string, TlsMode> => ({ true: mode, 1: mode, on: mode, yes: mode });
const whenFalse = (mode: TlsMode): Record<string, TlsMode> => ({ false: mode, 0: mode, off: mode, no: mode });

const MODE_NAMES: Record<string, TlsMode> = {
  ...Object.fromEntries(MODES.map((mode) => [mode, mode])),
  disabled: 'disable',
  preferred: 'prefer',
  required: 'require',
  'verify-identity': 'verify-full',
};
const ON_OR_OFF = { ...whenTrue('require'), ...whenFalse('disable') };

/** For each parameter that chooses a mode, its values. One that maps to nothing leaves the choice to the others. */
const MODE_PARAMETERS = new Map<string, Record<string, TlsMode | undefined>>([
  ['sslmode', MODE_NAMES],
  ['ssl', { ...ON_OR_OFF, ...MODE_NAMES }],
  ['usessl', ON_OR_OFF],
  ['requiressl', { ...whenTrue('require'), false: undefined, 0: undefined }],
  ['tls', { ...whenTrue('verify-full'), ...whenFalse('disable'), 'skip-verify': 'no-verify', preferred: 'prefer' }],
  ['sslaccept', { strict: 'verify-full', 'accept-invalid-certs': 'no-verify' }],
  ['sslverifyservercert', { ...whenTrue('verify-full'), false: undefined, 0: undefined }],
  ['verifyservercertificate', { ...whenTrue('verify-ca'), false: undefined, 0: undefined }],
  ['channelbinding', { require: 'no-verify', prefer: undefined, disable: undefined }],
  ['sslnegotiation', { direct: 'no-verify', postgres: undefined }],
]);

/** The parameters that name a file. */
const FILE_PARAMETERS = new Map<string, TlsFile>([
  ['sslrootcert', 'ca'],
  ['sslca', 'ca'],
  ['sslcert', 'cert'],
  ['sslkey', 'key'],
  ['sslcrl', 'crl'],
  ['sslidentity', 'pfx'],
]);

function versionRange(list: string): ConnectionOptions {
  const versions = list.split(',').sort() as SecureVersion[];
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

/** The parameters that stand for options of Node's TLS. */
const OPTION_PARAMETERS = new Map<string, (value: string) => ConnectionOptions>([
  ['sslpassword', (passphrase) => ({ passphrase })],
  ['sslcipher', (ciphers) => ({ ciphers })],
  ['sslminprotocolversion', (version) => ({ minVersion: version as SecureVersion })],
  ['sslmaxprotocolversion', (version) => ({ maxVersion: version as SecureVersion })],
  ['tlsversion', versionRange],
  // Node has no choice in the first two, and the third asks pg for the meanings that apply here anyway.
  ['sslsni', () => ({})],
  ['sslcompression', () => ({})],
  ['uselibpqcompat', () => ({})],
]);

const KNOWN_KEYS = [...MODE_PARAMETERS.keys(), ...FILE_PARAMETERS.keys(), ...OPTION_PARAMETERS.keys()];

/** An unknown name that starts with `ssl` or `tls` counts, so that it is refused and not ignored. */
export const isTlsParameter = ([name]: Parameter): boolean =>
  KNOWN_KEYS.includes(keyOf(name)) || /^(ssl|tls)/i.test(name);

function stricter(a: TlsMode | undefined, b: TlsMode | undefined): TlsMode | undefined {
  if (!a || !b) return a ?? b;
  return MODES.indexOf(a) > MODES.indexOf(b) ? a : b;
}

function readMode([name, value]: Parameter, choices: Record<string, TlsMode | undefined>): TlsMode | undefined {
  const choice = value.toLowerCase().replaceAll('_', '-');
  if (Object.hasOwn(choices, choice)) return choices[choice];
  const names = Object.keys(choices);
  const hint = suggest(choice, names) || ` It takes ${names.join(', ')}.`;
  throw new UrlError(`has an unknown value for "${name}".${hint}`);
}

/** Whether the value of `ssl` is JSON, or the name of mysql2's one built-in profile. */
const isDriverSsl = (value: string): boolean => value.startsWith('{') || value === 'Amazon RDS';

function readDriverSsl(value: string): Exclude<Ssl, boolean> {
  if (!value.startsWith('{')) return value;
  try {
    return JSON.parse(value) as ConnectionOptions;
  } catch {
    throw new UrlError('has an "ssl" parameter that is not valid JSON.');
  }
}

/** Where parameters disagree, the strictest counts. Relative paths start at `base`. */
export function readTlsRequest(parameters: Parameter[], base: string): TlsRequest {
  const request: TlsRequest = { files: {}, options: {}, parameters: [] };
  for (const [name, written] of parameters) {
    const key = keyOf(name);
    const choices = MODE_PARAMETERS.get(key);
    const file = FILE_PARAMETERS.get(key);
    const readOptions = OPTION_PARAMETERS.get(key);
    const isPath = file !== undefined && written !== '' && written !== 'system';
    const value = isPath ? path.resolve(base, written) : written;
    if (key === 'ssl' && isDriverSsl(value)) request.driverSsl = readDriverSsl(value);
    else if (choices) request.mode = stricter(request.mode, readMode([name, value], choices));
    else if (file) request.files[file] = value || undefined;
    else if (readOptions) Object.assign(request.options, readOptions(value));
    else throw new UrlError(`has a TLS parameter, "${name}", that is not supported.${suggest(key, KNOWN_KEYS)}`);
    request.parameters.push([name, value]);
  }
  return request;
}

function readTlsFile(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new UrlError(`needs the file ${file}, which cannot be read (${codeOf(error) ?? messageOf(error)}).`);
  }
}

/** To Prisma, `sslcert` is the authority's certificate. A client's own certificate is told apart by having a key. */
export function withPrismaAuthority({ cert, ...files }: TlsRequest['files']): TlsRequest['files'] {
  const isAuthority = cert && !files.key && !files.ca && !readTlsFile(cert).includes('PRIVATE KEY');
  return isAuthority ? { ...files, ca: cert } : { ...files, cert };
}

/** The files' contents and the other options, as Node takes them. */
export function tlsOptions({ files, options }: TlsRequest): ConnectionOptions {
  const readText = (file: string | undefined): string | undefined => file && readTlsFile(file).toString();
  return withoutUndefined({
    ...options,
    ca: files.ca === 'system' ? undefined : readText(files.ca),
    cert: readText(files.cert),
    key: readText(files.key ?? files.cert),
    crl: readText(files.crl),
    pfx: files.pfx ? readTlsFile(files.pfx) : undefined,
  });
}

/** The `ssl` setting to try first, and for the two modes that allow either way, the one to try second. */
export function attemptsFor(mode: TlsMode, encryptedSsl: () => Ssl): { ssl: Ssl; secondSsl?: Ssl } {
  if (mode === 'disable') return { ssl: false };
  if (mode === 'allow') return { ssl: false, secondSsl: encryptedSsl() };
  return { ssl: encryptedSsl(), secondSsl: mode === 'prefer' ? false : undefined };
}
