import { hasTlsOfUrl, URL_DETAILS, type ConnectionSettings, type Ssl } from '../../config/connection/settings.js';
import { isTlsParameter } from '../../config/connection/tls.js';
import { pemText, serverUrl } from '../server-url.js';

function driverSsl(ssl: Ssl): string {
  if (typeof ssl !== 'object') return typeof ssl === 'string' ? ssl : '{}';
  return JSON.stringify({ ...ssl, ca: pemText(ssl.ca), cert: pemText(ssl.cert), key: pemText(ssl.key) });
}

/** A URL that connects as these settings do. mysql2 knows no `ssl-mode`, so the URL has TLS in the driver's form too. */
export function urlOf(settings: ConnectionSettings, database: string): string {
  const { parameters = [], secondSsl } = settings[URL_DETAILS] ?? {};
  const describesTls = hasTlsOfUrl(settings);
  const ssl = settings.ssl as Ssl | undefined;
  const needsTls = ssl && !(describesTls && secondSsl !== undefined);
  return serverUrl('mysql', { ...settings, database }, [
    ['socketPath', settings.socketPath],
    ['charset', settings.charset],
    ...parameters.filter((parameter) => describesTls || !isTlsParameter(parameter)),
    ...(needsTls ? [['ssl', driverSsl(ssl)] satisfies [string, string]] : []),
  ]);
}
