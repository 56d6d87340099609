import { hasTlsOfUrl, URL_DETAILS, type ConnectionSettings, type Ssl } from '../../config/connection/settings.js';
import { isTlsParameter } from '../../config/connection/tls.js';
import { pemText, serverUrl } from '../server-url.js';

/** The `ssl` parameter as mysql2 reads it from a URL: the name of a profile, or options as JSON. */
function sslParameter(ssl: Ssl): string {
  if (typeof ssl === 'string') return ssl;
  if (typeof ssl === 'boolean') return '{}';
  return JSON.stringify({ ...ssl, ca: pemText(ssl.ca), cert: pemText(ssl.cert), key: pemText(ssl.key) });
}

/** A URL for `database` that connects as these settings do, TLS included. */
export function urlOf(settings: ConnectionSettings, database: string): string {
  const { parameters: urlParameters = [], secondSsl } = settings[URL_DETAILS] ?? {};
  const isTlsFromUrl = hasTlsOfUrl(settings);
  const parameters: [string, unknown][] = [
    ['socketPath', settings.socketPath],
    ['charset', settings.charset],
    ...urlParameters.filter((parameter) => isTlsFromUrl || !isTlsParameter(parameter)),
  ];
  // mysql2 knows no `ssl-mode`, so TLS that is required goes into the URL in the driver's form too.
  const ssl = settings.ssl as Ssl | undefined;
  const isTlsOptional = isTlsFromUrl && secondSsl !== undefined;
  if (ssl && !isTlsOptional) parameters.push(['ssl', sslParameter(ssl)]);
  return serverUrl('mysql', { ...settings, database }, parameters);
}
