import type { ProjectConfig } from '../config/project-config.js';
import type { FieldPolicy, InitialDataPolicy, PolicySettings } from '../config/types.js';
import { isList, type Field, type Model } from '../models/model.js';
import { linkSetName } from '../tables/fields.js';

/** What a load does with one model's rows. */
export interface Policies {
  /** It decides about rows that were deleted, rows that are people's, and unique values. */
  ofRows: InitialDataPolicy;
  ofField: (field: Field) => FieldPolicy;
  /** Some field keeps people's edits, so it matters who has written what. */
  keepsEdits: boolean;
}

export const isKeepingEdits = (policy: FieldPolicy | undefined): boolean =>
  policy === 'keep-edits' || policy === 'merge';

/** A list may go by several names. */
const identityOf = (field: Field): Field | string => (isList(field) ? linkSetName(field) : field);

/** The same policy for a model's rows and for all of its fields. */
export function uniformPolicies(policy: InitialDataPolicy): Policies {
  return { ofRows: policy, ofField: () => policy, keepsEdits: policy === 'keep-edits' };
}

/** The model's policy, else its app's, else the project's. */
export function configuredPolicy(config: ProjectConfig, model: Model): InitialDataPolicy {
  return model.settings.initialData ?? model.app?.initialData ?? config.settings.initialData ?? 'overwrite';
}

/** That policy, with the exceptions in `fieldPolicies`. With `force`, no edit is kept. */
export function configuredPolicies(config: ProjectConfig, model: Model, { force = false } = {}): Policies {
  const effective = <Policy extends FieldPolicy>(policy: Policy): Policy | 'overwrite' =>
    force && isKeepingEdits(policy) ? 'overwrite' : policy;
  const ofRows = effective(configuredPolicy(config, model));
  const byField = new Map<Field | string, FieldPolicy>();
  for (const [name, policy] of Object.entries(model.settings.fieldPolicies ?? {})) {
    const field = model.field(name);
    if (field) byField.set(identityOf(field), effective(policy));
  }
  return {
    ofRows,
    ofField: (field) => byField.get(identityOf(field)) ?? ofRows,
    keepsEdits: [ofRows, ...byField.values()].some(isKeepingEdits),
  };
}

/** The policies of the project, and of each app and model. They take no schema, so no rename can hide one. */
function allPolicies({ settings, apps }: ProjectConfig): PolicySettings[] {
  return [settings, ...apps, ...Object.values(settings.models ?? {})];
}

export function usesKeepEdits(config: ProjectConfig): boolean {
  const ofRows = allPolicies(config).map(({ initialData }) => initialData);
  const models = Object.values(config.settings.models ?? {});
  const ofFields = models.flatMap(({ fieldPolicies = {} }) => Object.values(fieldPolicies));
  return [...ofRows, ...ofFields].some(isKeepingEdits);
}

/** A switch of environment prunes too. */
export function usesPrune(config: ProjectConfig): boolean {
  return config.settings.environments !== undefined || allPolicies(config).some(({ prune }) => prune);
}

/** Whether the settings ask for the model's dropped rows to be deleted. */
export function isPruneConfigured(config: ProjectConfig, model: Model): boolean {
  // A table that no app owns may be that of an app which has been taken off the list, with its fixtures.
  if (!model.app) return model.settings.prune ?? false;
  return model.settings.prune ?? model.app.prune ?? config.settings.prune ?? false;
}

/** Whether rows of this environment belong to one that the database has left. They go, whatever `prune` says. */
export function isLeftBehind({ settings, env }: ProjectConfig, environment: string | undefined): boolean {
  return settings.environments !== undefined && environment !== undefined && environment !== env;
}
