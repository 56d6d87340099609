import { SeedError } from '../../errors/seed-error.js';
import type { FixtureFile } from '../../formats/fixture-file.js';
import type { FixtureRecord } from '../../formats/record.js';
import { isLeaseLabel } from '../../ledger/names.js';
import type { Workspace } from '../../models/context.js';
import type { Model } from '../../models/model.js';
import type { Diagnostics, Source } from '../diagnostics.js';
import type { Entry } from '../entry.js';
import { ModelDeserializer, type DeserializeOptions } from './model-deserializer.js';
import { TagResolver, type TagOptions } from './tags.js';

/** Takes one model's entries, in the order of their records. */
export type EntrySink = (entry: Entry) => void;

/** A record as its file has it, with the entry that has just been made of it. */
export interface ReadRecord {
  file: FixtureFile;
  record: FixtureRecord;
  model: Model;
  entry: Entry;
}

export interface DeserializerOptions extends DeserializeOptions, TagOptions {
  /** Is told of each record, and gives the number that its entry is to have among its `origins`. */
  onRecord?: (read: ReadRecord) => number;
  /** Whether to pass over the records that have this label, which may match no model. */
  skips?: (label: string, model: Model | undefined) => boolean;
  /** Called once for each model, at its first record. */
  openSink: (model: Model) => EntrySink;
}

/** Where one model's records go. */
interface Route {
  model: Model;
  deserializer: ModelDeserializer;
  sink: EntrySink;
}

/** Turns records into entries, and sorts them by model. */
export class Deserializer {
  private readonly routesByModel = new Map<Model, Route>();
  /** The labels of the current file. One whose records are passed over has no route. */
  private readonly routesByLabel = new Map<string, Route | undefined>();
  private currentFile: number | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly diagnostics: Diagnostics,
    private readonly options: DeserializerOptions,
  ) {}

  /** Gives the number of records that were not passed over. */
  add(records: FixtureRecord[], source: FixtureFile): number {
    const { onRecord } = this.options;
    const file = this.diagnostics.numberFile(source.shown);
    // An unknown label is reported once in each file that has it.
    if (file !== this.currentFile) this.routesByLabel.clear();
    this.currentFile = file;

    let tags: TagResolver | undefined;
    let taken = 0;
    let label: string | undefined;
    let route: Route | undefined;
    for (const record of records) {
      if (record.model !== label) {
        label = record.model;
        route = this.routeForLabel(label, file, record.line);
      }
      if (!route) continue;
      const { model, deserializer, sink } = route;
      if (record.hasTags) tags ??= new TagResolver(this.workspace, source, this.options);
      const entry = deserializer.deserialize(tags && record.hasTags ? tags.resolve(model, record) : record, file);
      if (onRecord) entry.origins = [onRecord({ file: source, record, model, entry })];
      sink(entry);
      taken++;
    }
    return taken;
  }

  private routeForLabel(label: string, file: number, line: number): Route | undefined {
    if (!this.routesByLabel.has(label)) {
      const model = this.modelToLoad(label, { file, line });
      this.routesByLabel.set(label, model && this.routeForModel(model));
    }
    return this.routesByLabel.get(label);
  }

  private routeForModel(model: Model): Route {
    let route = this.routesByModel.get(model);
    if (!route) {
      const deserializer = new ModelDeserializer(model, this.diagnostics, this.options);
      route = { model, deserializer, sink: this.options.openSink(model) };
      this.routesByModel.set(model, route);
    }
    return route;
  }

  /** The model that the label names, unless its records are passed over. */
  private modelToLoad(label: string, source: Source): Model | undefined {
    const { diagnostics, options } = this;
    const { models } = this.workspace;
    let model: Model | undefined;
    try {
      model = models.find(label);
    } catch (error) {
      if (!(error instanceof SeedError)) throw error;
      diagnostics.faultAt(source, error.message);
      return undefined;
    }
    if (options.skips?.(label, model)) return undefined;
    if (model) return model;
    if (isLeaseLabel(label)) return undefined;

    if (options.ignoreNonexistent) {
      const problem = models.describeView(label) ?? `there is no model "${label}"`;
      diagnostics.warnAt(source, `${problem}, so its records were passed over.`);
    } else {
      diagnostics.faultAt(source, models.noSuchModel(label));
    }
    return undefined;
  }
}
