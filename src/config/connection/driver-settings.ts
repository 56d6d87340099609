// Turns the `connection` object of a knexfile into settings that leave the driver nothing to parse or to guess.
import { connectionError } from './driver.js';
import { copySettings, type ConnectionSettings } from './settings.js';
import { findDriver, readUrl, type UrlContext } from './url.js';

/** Replaces pg's `connectionString` or mysql2's `uri` with the settings that it stands for. */
export function withUrlRead(connection: ConnectionSettings, context: UrlContext): ConnectionSettings {
  const settings = copySettings(connection);
  const urlSetting = findDriver(context.driver)?.urlSetting;
  const url = urlSetting && settings[urlSetting.key];
  if (!urlSetting || typeof url !== 'string' || !url) return settings;

  const parsed = readUrl(url, context);
  if (parsed.driver.name !== context.driver) {
    throw connectionError(context, `has a ${urlSetting.key} for another kind of database.`);
  }
  const otherEntries = Object.entries(settings).filter(
    ([key, value]) => key !== urlSetting.key && value !== undefined && value !== '',
  );
  return urlSetting.merge({ url, fromUrl: parsed.settings, beside: Object.fromEntries(otherEntries) });
}

/** The settings to connect with. `variables` are those that the project adds to the environment. */
export function driverSettings(
  connection: ConnectionSettings,
  variables: Map<string, string>,
  context: UrlContext,
): ConnectionSettings {
  const driver = findDriver(context.driver);
  if (!driver) return connection;
  return driver.complete(withUrlRead(connection, context), context, variables);
}
