import type { ProjectConfig } from '../config/project-config.js';
import type { InitialDataPolicy } from '../config/types.js';
import type { Model } from '../models/model.js';

/** The model's policy, else its app's, else the project's. */
export function configuredPolicy(config: ProjectConfig, model: Model): InitialDataPolicy {
  return model.settings.initialData ?? model.app?.initialData ?? config.settings.initialData ?? 'overwrite';
}

/** Whether the settings ask for the model's dropped rows to be deleted. */
export function isPruneConfigured(config: ProjectConfig, model: Model): boolean {
  // A table that no app owns may be that of an app which has been taken off the list, with its fixtures.
  if (!model.app) return model.settings.prune ?? false;
  return model.settings.prune ?? model.app.prune ?? config.settings.prune ?? false;
}
