import type { ConnectionSettings, Parameter } from '../config/connection/settings.js';

const textOf = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : '';

/** A URL for a server's settings. Parameters that have no value are left out. */
export function serverUrl(scheme: string, settings: ConnectionSettings, parameters: [string, unknown][]): string {
  const host = textOf(settings.host);
  const port = textOf(settings.port);
  const user = encodeURIComponent(textOf(settings.user));
  const password = encodeURIComponent(textOf(settings.password));
  const login = password ? `${user}:${password}@` : user && `${user}@`;
  const name = !host || host.startsWith('/') ? 'localhost' : host;
  const place = (name.includes(':') ? `[${name}]` : name) + (port && `:${port}`);
  const query = [...new Map(parameters.map(([key, value]): Parameter => [key, textOf(value)]))]
    .filter(([, value]) => value)
    .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
    .join('&');
  return `${scheme}://${login}${place}/${textOf(settings.database)}${query && `?${query}`}`;
}

/** A certificate or a key, which Node takes as text, as bytes or as a list of either. */
export const pemText = (pem: unknown): string | undefined => (pem ? [pem].flat().map(String).join('\n') : undefined);
