import type { ConnectionSettings } from '../config/connection/settings.js';

/** A setting as text. One that is missing, or that no URL could hold, is empty. */
function settingText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

/** `user:password@`, `user@` or nothing. */
function loginPart(settings: ConnectionSettings): string {
  const user = encodeURIComponent(settingText(settings.user));
  const password = encodeURIComponent(settingText(settings.password));
  if (password) return `${user}:${password}@`;
  return user ? `${user}@` : '';
}

/** `host` or `host:port`. A socket's path cannot stand here, so the caller passes it as a parameter. */
function addressPart(settings: ConnectionSettings): string {
  const host = settingText(settings.host);
  const port = settingText(settings.port);
  const name = !host || host.startsWith('/') ? 'localhost' : host;
  const isIpv6 = name.includes(':');
  const address = isIpv6 ? `[${name}]` : name;
  return port ? `${address}:${port}` : address;
}

/** `?name=value&…` or nothing. Of two parameters with one name, the later counts. */
function queryPart(parameters: [string, unknown][]): string {
  const pairs: string[] = [];
  for (const [name, value] of new Map(parameters)) {
    const text = settingText(value);
    if (text) pairs.push(`${name}=${encodeURIComponent(text)}`);
  }
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

/** A URL for a server's settings. Parameters that have no value are left out. */
export function serverUrl(scheme: string, settings: ConnectionSettings, parameters: [string, unknown][]): string {
  const database = settingText(settings.database);
  return `${scheme}://${loginPart(settings)}${addressPart(settings)}/${database}${queryPart(parameters)}`;
}

/** The text of a certificate or a key, which Node takes as text, as bytes or as a list of either. */
export function pemText(pem: unknown): string | undefined {
  if (!pem) return undefined;
  return [pem].flat().map(String).join('\n');
}
