import { appNamed, findApp } from '../config/apps.js';
import { UsageError, withOutcome } from '../errors/seed-error.js';
import { count } from '../errors/wording.js';
import { withModels, type Context } from '../models/context.js';
import type { Model } from '../models/model.js';
import { splitLabel, type Models } from '../models/models.js';
import { FixtureFinder, type FixtureFile } from '../formats/find.js';
import { describeLoad } from '../load/describe.js';
import { loadFixtures } from '../load/loader.js';
import type { LoadReport } from '../load/report.js';

export interface LoaddataOptions {
  /** Search only this app's folders. */
  app?: string;
  /** Apps and models whose records are passed over. */
  exclude?: string[];
  /** The format of stdin (the label `-`), or of a file whose name shows none. */
  format?: string;
  /** Pass over fields and models that the database doesn't have. */
  ignoreNonexistent?: boolean;
  /** Report what would change, and write nothing. */
  dryRun?: boolean;
}

function excluder(models: Models, labels: string[]): (label: string, model: Model | undefined) => boolean {
  const excluded = models.select(labels);
  const apps = labels.flatMap((label) => appNamed(models.config.apps, label) ?? []);
  return (label, model) =>
    model ? excluded.includes(model) : appNamed(apps, splitLabel(label)[0] ?? '') !== undefined;
}

export async function findFixtures(
  { config }: Context,
  labels: string[],
  options: LoaddataOptions = {},
): Promise<FixtureFile[]> {
  const finder = new FixtureFinder(config);
  const app = options.app === undefined ? undefined : findApp(config.apps, options.app);
  const files: FixtureFile[] = [];
  for (const label of labels) files.push(...(await finder.find(label, { app, format: options.format })));
  return files;
}

export async function loaddata(context: Context, labels: string[], options: LoaddataOptions): Promise<LoadReport> {
  if (labels.length === 0) throw new UsageError('Name at least one fixture.');
  const { dryRun, ignoreNonexistent, exclude = [] } = options;
  try {
    const files = await findFixtures(context, labels, options);
    const report = await withModels(context, dryRun ? 'read' : 'write', (workspace) =>
      loadFixtures(workspace, files, { dryRun, ignoreNonexistent, skips: excluder(workspace.models, exclude) }),
    );
    if (!dryRun) {
      describeLoad(
        { ...report, rows: [] },
        context.log,
        `Loaded ${count(report.records, 'record')} from ${count(report.files.length, 'fixture')}`,
      );
    }
    return report;
  } catch (error) {
    throw withOutcome(error, context.log.outcome('Nothing was loaded'));
  }
}
