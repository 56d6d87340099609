import { emptyTable } from '../backends/schema.js';
import type { ProjectConfig } from '../config/project-config.js';
import { appByPrefix, Labels } from './labels.js';
import { Model } from './model.js';

/** The name of the SQL view that a label would stand for, if views were models. */
export function viewLabelled(label: string, views: string[], config: ProjectConfig): string | undefined {
  const { apps, singleApp } = config;
  const chooseLabel = (model: Model): string => labels.labelFor(model);
  const models = views.map((name) => {
    const app = singleApp ? apps[0] : appByPrefix(name, apps);
    return new Model(emptyTable(name, name), app, chooseLabel);
  });
  const labels = new Labels(models, config);
  return labels.candidates(label)[0]?.table.name;
}
