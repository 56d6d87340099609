// The syntax that PostgreSQL's and MySQL's URLs share. `new URL` rejects some that both vendors take, and reads others
// wrongly: a "#" in a password may turn the user into the host. No message here repeats any part of a login.
import { isIPv6 } from 'node:net';
import { SeedError } from '../../errors/seed-error.js';
import { suggest } from '../../errors/wording.js';
import type { Parameter } from './settings.js';

/** The parts of a URL that choose the server, the login and the database. */
export type Address = Partial<Record<'host' | 'port' | 'user' | 'password' | 'database', string>>;

export interface ServerUrl {
  address: Address;
  parameters: Parameter[];
}

/** A fault in a URL. The message goes on from "The URL". */
export class UrlError extends SeedError {
  override readonly code = 'SEED_SETTINGS';
}

/** `scheme://login@server/database?query`, in which all but the server is optional, and the server may be empty. */
const URL_PARTS =
  /^[^:]+:\/\/(?:(?<login>[^/?]*)@)?(?<server>\([^()@]*\)|[^/?@]*)(?:\/(?<database>[^/?@]*))?(?:\?(?<query>.*))?$/;
/** `[IPv6 address]`, `(/path/of/socket)` or a host's name, and then perhaps `:port`. */
const SERVER_PARTS = /^(?:\[(?<ipv6>[^\]]*)\]|\((?<socket>\/.*)\)|(?<name>[^\s:()[\]]*))(?::(?<port>\d*))?$/;
const NAME_AND_VALUE = /^([\w.[\]%-]+)=(.*)$/;
/** The parameters in whose value an "@" is to be expected. */
const MAY_HOLD_AT_SIGN = /^(user|password|host|socket|ssl|options|application_name)/i;
const SECOND_QUERY = /\?[\w-]+=/;
const HIGHEST_PORT = 65535;

const malformed = (): UrlError =>
  new UrlError('is malformed. Percent-encode any "/", "#", "?" or "@" in its password or its database\'s name.');

const severalHosts = (): UrlError => new UrlError('names several hosts. Name the one to connect to.');

/** Whether the text starts with `scheme://`. */
export const isServerUrl = (text: string): boolean => /^[a-z][\w+-]+:\/\//i.test(text);

/** A "%" that starts no escape stands for itself, as people who paste a password expect. */
export function percentDecoded(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** A parameter's name in one spelling, since `ssl-mode`, `sslMode` and `ssl_mode` are the same parameter. */
export const keyOf = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

const decodeIfPresent = (text: string | undefined): string | undefined => (text ? percentDecoded(text) : undefined);

function readServer(server: string): Address {
  if (server.includes(',')) throw severalHosts();
  const parts: Partial<Record<string, string>> | undefined = SERVER_PARTS.exec(server)?.groups;
  if (!parts) throw malformed();
  const { ipv6, socket, name, port } = parts;
  if (ipv6 !== undefined && !isIPv6(percentDecoded(ipv6))) throw malformed();
  return { host: decodeIfPresent(ipv6 ?? socket ?? name), port: port || undefined };
}

/** The password is all that follows the first colon. */
function readLogin(login = ''): Address {
  const [user, ...passwordParts] = login.split(':');
  return { user: decodeIfPresent(user), password: decodeIfPresent(passwordParts.join(':')) };
}

function readParameter(text: string): Parameter {
  const [, name, value] = NAME_AND_VALUE.exec(text) ?? [];
  if (name === undefined || value === undefined) {
    throw new UrlError('is malformed: after its "?" comes something that is not name=value.');
  }
  // In postgres://user:12/3?a=b@host, all before the "@" is more likely a login than a host, a database and a parameter.
  if (value.includes('@') && !MAY_HOLD_AT_SIGN.test(name)) throw malformed();
  if (SECOND_QUERY.test(value) && !name.includes('password')) {
    throw new UrlError('is malformed: it has a second "?". Join its parameters with "&".');
  }
  // A "+" is a space to both drivers and to URLSearchParams. In a password or a time zone it is meant as written.
  const spaced = name === 'options' ? value.replaceAll('+', ' ') : value;
  return [percentDecoded(name), percentDecoded(spaced)];
}

export function splitServerUrl(url: string): ServerUrl {
  const match = url.includes('#') ? null : URL_PARTS.exec(url);
  if (!match) throw malformed();
  const parts = match.groups as { login?: string; server: string; database?: string; query?: string };
  const { login, server, database, query = '' } = parts;
  const address = { ...readServer(server), ...readLogin(login), database: decodeIfPresent(database) };
  const parameters = query.split('&').filter(Boolean).map(readParameter);
  return { address, parameters };
}

const isPort = (text: string): boolean => /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= HIGHEST_PORT;

/** Moves into the address the parameters that `addressParts` maps to a part of it. Each beats the URL's own part. */
export function applyAddressParameters(url: ServerUrl, addressParts: Map<string, keyof Address>): ServerUrl {
  const address = { ...url.address };
  const parameters: Parameter[] = [];
  for (const [name, value] of url.parameters) {
    const part = addressParts.get(keyOf(name));
    if (!part) parameters.push([name, value]);
    else if (value) address[part] = value;
    else if (part !== 'password') throw new UrlError(`has no value for "${name}".`);
  }
  if (address.host?.includes(',')) throw severalHosts();
  if (address.port !== undefined && !isPort(address.port)) {
    throw new UrlError(`is malformed: its port is not a number from 1 to ${HIGHEST_PORT}.`);
  }
  return { address, parameters };
}

/** Other tools' parameters are ignored, but a misspelling of an important one would reach another database, or lose TLS. */
export function refuseMisspelling(name: string, importantKeys: string[]): void {
  const hint = suggest(keyOf(name), importantKeys);
  if (hint) throw new UrlError(`has a parameter "${name}" that means nothing here.${hint}`);
}
