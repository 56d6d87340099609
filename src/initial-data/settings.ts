import type { ProjectConfig } from '../config/project-config.js';
import type { InitialDataPolicy, PolicySettings } from '../config/types.js';
import type { Model } from '../models/model.js';

/** The model's policy, else its app's, else the project's. */
export function configuredPolicy(config: ProjectConfig, model: Model): InitialDataPolicy {
  return model.settings.initialData ?? model.app?.initialData ?? config.settings.initialData ?? 'overwrite';
}

/** The policies of the project, and of each app and model. They take no schema, so no rename can hide one. */
function allPolicies({ settings, apps }: ProjectConfig): PolicySettings[] {
  return [settings, ...apps, ...Object.values(settings.models ?? {})];
}

export function usesKeepEdits(config: ProjectConfig): boolean {
  return allPolicies(config).some(({ initialData }) => initialData === 'keep-edits');
}

export function usesPrune(config: ProjectConfig): boolean {
  return allPolicies(config).some(({ prune }) => prune);
}

/** Whether the settings ask for the model's dropped rows to be deleted. */
export function isPruneConfigured(config: ProjectConfig, model: Model): boolean {
  // A table that no app owns may be that of an app which has been taken off the list, with its fixtures.
  if (!model.app) return model.settings.prune ?? false;
  return model.settings.prune ?? model.app.prune ?? config.settings.prune ?? false;
}
