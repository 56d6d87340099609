// The syntax that PostgreSQL's and MySQL's URLs share. `new URL` rejects some that both vendors take, and reads others
// wrongly: a "#" in a password may turn the user into the host. No message here repeats any part of a login.
import { isIPv6 } from 'node:net';
import { SeedError } from '../../errors/seed-error.js';
import { suggest } from '../../errors/wording.js';
import type { Parameter } from './settings.js';

export type Address = Partial<Record<'host' | 'port' | 'user' | 'password' | 'database', string>>;

export interface ServerUrl {
  address: Address;
  parameters: Parameter[];
}

/** A fault in a URL. The message goes on from "The URL". */
export class UrlError extends SeedError {}

const PARTS =
  /^[^:]+:\/\/(?:(?<login>[^/?]*)@)?(?<place>\([^()@]*\)|[^/?@]*)(?:\/(?<database>[^/?@]*))?(?:\?(?<query>.*))?$/;
const PLACE = /^(?:\[(?<bracketed>[^\]]*)\]|\((?<socket>\/.*)\)|(?<name>[^\s:()[\]]*))(?::(?<port>\d*))?$/;
const PARAMETER = /^([\w.[\]%-]+)=(.*)$/;
const MAY_HOLD_AT_SIGN = /^(user|password|host|socket|ssl|options|application_name)/i;

const malformed = (): UrlError =>
  new UrlError('is malformed. Percent-encode any "/", "#", "?" or "@" in its password or its database\'s name.');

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

/** `ssl-mode`, `sslMode` and `ssl_mode` are one parameter. */
export const keyOf = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

function readPlace(place: string): Address {
  if (place.includes(',')) throw new UrlError('names several hosts. Name the one to connect to.');
  const groups = PLACE.exec(place)?.groups;
  if (!groups) throw malformed();
  const { bracketed, socket, name = '', port } = groups;
  const host = percentDecoded(bracketed ?? socket ?? name);
  if (bracketed !== undefined && !isIPv6(host)) throw malformed();
  return { host: host || undefined, port: port || undefined };
}

function readParameter(text: string): Parameter {
  const [, name, value] = PARAMETER.exec(text) ?? [];
  if (name === undefined || value === undefined) {
    throw new UrlError('is malformed: after its "?" comes something that is not name=value.');
  }
  // In postgres://user:12/3?a=b@host, all before the "@" is more likely a login than a host, a database and a parameter.
  if (value.includes('@') && !MAY_HOLD_AT_SIGN.test(name)) throw malformed();
  if (/\?[\w-]+=/.test(value) && !name.includes('password')) {
    throw new UrlError('is malformed: it has a second "?". Join its parameters with "&".');
  }
  // A "+" is a space to both drivers and to URLSearchParams. In a password or a time zone it is meant as written.
  return [percentDecoded(name), percentDecoded(name === 'options' ? value.replaceAll('+', ' ') : value)];
}

export function splitServerUrl(url: string): ServerUrl {
  const groups = url.includes('#') ? undefined : PARTS.exec(url)?.groups;
  if (!groups) throw malformed();
  const { login, place = '', database, query = '' } = groups;
  const [user, ...password] = login?.split(':') ?? [];
  const address = {
    ...readPlace(place),
    user: user ? percentDecoded(user) : undefined,
    password: percentDecoded(password.join(':')) || undefined,
    database: database ? percentDecoded(database) : undefined,
  };
  return { address, parameters: query.split('&').filter(Boolean).map(readParameter) };
}

/** Takes out the parameters that `names` maps to a part of the address. Each beats the URL's own part. */
export function applyAddress({ address, parameters }: ServerUrl, names: Map<string, keyof Address>): ServerUrl {
  const result: ServerUrl = { address: { ...address }, parameters: [] };
  for (const [name, value] of parameters) {
    const part = names.get(keyOf(name));
    if (!part) result.parameters.push([name, value]);
    else if (value) result.address[part] = value;
    else if (part !== 'password') throw new UrlError(`has no value for "${name}".`);
  }
  const { host, port = '1' } = result.address;
  if (host?.includes(',')) throw new UrlError('names several hosts. Name the one to connect to.');
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65535) {
    throw new UrlError('is malformed: its port is not a number from 1 to 65535.');
  }
  return result;
}

/** Other tools' parameters are passed over, but a slip in one of these would reach another database, or lose TLS. */
export function refuseNearMiss(name: string, important: string[]): void {
  const hint = suggest(keyOf(name), important);
  if (hint) throw new UrlError(`has a parameter "${name}" that means nothing here.${hint}`);
}
