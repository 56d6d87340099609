// The models and rows that a pull is asked for.
import { appNamed } from '../config/apps.js';
import type { Filter } from '../config/types.js';
import { UsageError } from '../errors/seed-error.js';
import { Choice } from '../initial-data/choice.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import type { ComparedRecord } from './records.js';

export class Selection {
  private constructor(
    /** The models that were named by their own labels, whose new rows are pulled too. */
    readonly named: Model[],
    /** Those, with the models of the named apps. With no labels, every model is meant. */
    private readonly models: Model[] | undefined,
    readonly query: Filter | undefined,
    private readonly choices: Choice[],
  ) {}

  static async read(workspace: Workspace, labels: string[], query: Filter | undefined): Promise<Selection> {
    const { config, models } = workspace;
    const selected = labels.length > 0 ? models.select(labels) : undefined;
    const named = labels.flatMap((label) => (appNamed(config.apps, label) ? [] : (models.find(label) ?? [])));
    if (query && (named.length === 0 || named.length < labels.length)) throw new UsageError('--query needs models.');
    const choices: Choice[] = [];
    for (const model of query ? named : []) choices.push(await Choice.read(workspace, model, { query }));
    return new Selection([...new Set(named)], selected, query, choices);
  }

  includes({ model, entry }: ComparedRecord): boolean {
    if (this.models && !this.models.includes(model)) return false;
    return this.choices.find((choice) => choice.model === model)?.includes(entry) ?? true;
  }
}
