// The `environments` setting. It has nothing to do with a knexfile's own environments, or with variables.
import { suggest } from '../errors/wording.js';
import type { ProjectConfig } from './project-config.js';
import { sourceError } from './settings.js';
import type { EnvironmentSettings } from './types.js';

type Choice = Pick<ProjectConfig, 'settings' | 'source' | 'env'>;

/** The settings of an environment, by default the run's own, if it is one of the project's. */
export function environmentSettings({ settings, env }: Choice, name = env): EnvironmentSettings | undefined {
  const { environments = {} } = settings;
  return name !== undefined && Object.hasOwn(environments, name) ? environments[name] : undefined;
}

/** Refuses an environment that the settings don't have. `origin` is a sentence on where the name has come from. */
export function checkEnvironmentName(
  config: Choice,
  origin = 'The name comes from --env, else SEED_ENV, else NODE_ENV.',
): void {
  const { settings, source, env } = config;
  if (!settings.environments || env === undefined || environmentSettings(config)) return;
  const names = Object.keys(settings.environments);
  const hint = suggest(env, names) || ` It has ${names.join(', ') || 'none'}.`;
  throw sourceError(source, `${source}: seed.environments has no "${env}".${hint} ${origin}`);
}
