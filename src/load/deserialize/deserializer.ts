import { SeedError } from '../../errors/seed-error.js';
import type { FixtureRecord } from '../../formats/record.js';
import type { Model } from '../../models/model.js';
import type { Models } from '../../models/models.js';
import type { Diagnostics, Source } from '../diagnostics.js';
import type { Entry } from '../entry.js';
import { ModelDeserializer, type DeserializeOptions } from './model-deserializer.js';

/** Takes one model's entries, in the order of their records. */
export type EntrySink = (entry: Entry) => void;

export interface DeserializerOptions extends DeserializeOptions {
  /** Whether to pass over the records that have this label, which may match no model. */
  skips?: (label: string, model: Model | undefined) => boolean;
  /** Called once for each model, at its first record. */
  openSink: (model: Model) => EntrySink;
}

/** Where one model's records go. */
interface Route {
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
    private readonly models: Models,
    private readonly diagnostics: Diagnostics,
    private readonly options: DeserializerOptions,
  ) {}

  /** Gives the number of records that were not passed over. */
  add(records: FixtureRecord[], fileName: string): number {
    const file = this.diagnostics.numberFile(fileName);
    // An unknown label is reported once in each file that has it.
    if (file !== this.currentFile) this.routesByLabel.clear();
    this.currentFile = file;

    let taken = 0;
    let label: string | undefined;
    let route: Route | undefined;
    for (const record of records) {
      if (record.model !== label) {
        label = record.model;
        route = this.routeForLabel(label, file, record.line);
      }
      if (!route) continue;
      route.sink(route.deserializer.deserialize(record, file));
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
      route = { deserializer, sink: this.options.openSink(model) };
      this.routesByModel.set(model, route);
    }
    return route;
  }

  /** The model that the label names, unless its records are passed over. */
  private modelToLoad(label: string, source: Source): Model | undefined {
    const { models, diagnostics, options } = this;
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

    if (options.ignoreNonexistent) {
      const problem = models.describeView(label) ?? `there is no model "${label}"`;
      diagnostics.warnAt(source, `${problem}, so its records were passed over.`);
    } else {
      diagnostics.faultAt(source, models.noSuchModel(label));
    }
    return undefined;
  }
}
