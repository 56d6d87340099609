import type { OnMisfit } from '../backends/reader.js';
import type { Column, Row } from '../backends/schema.js';
import { Storage } from '../collections/storage.js';
import type { Filter } from '../config/types.js';
import { looksSecret } from '../errors/secrets.js';
import { shorten } from '../errors/wording.js';
import { withModels, type Context, type Workspace } from '../models/context.js';
import { whereOf } from '../models/filter.js';
import type { Model } from '../models/model.js';
import { keyOf } from '../models/row-keys.js';
import { Masks } from './masks.js';
import type { SelectionOptions } from './options.js';
import { identifyingColumns } from './order.js';

/** Says whether the row with this key is within its model's `scope`. */
export type ScopeTest = (key: Row) => boolean;

/** Which rows to read. A row must meet all of `filters` and none of `excludes`. */
export interface RowSelection {
  filters?: Filter[];
  excludes?: Filter[];
}

/** The database as an export sees it: one snapshot, with the models' scopes and masks. */
export class DumpSource {
  readonly masks: Masks;

  constructor(
    readonly workspace: Workspace,
    readonly storage: Storage,
    private readonly options: SelectionOptions,
  ) {
    this.masks = new Masks(workspace, { enabled: options.mask !== false });
  }

  /** The filter that the model's `scope` sets, unless all rows were asked for. */
  scopeOf(model: Model): Filter | undefined {
    return this.options.all ? undefined : model.settings.scope;
  }

  /** Warns of values that don't fit their column's type, once for each column and problem. */
  misfitWarner(model: Model): OnMisfit {
    return ({ name, type }, value, problem = `which is not of its type, ${shorten(type.name)}`) => {
      const isPrivate = this.masks.forModel(model) !== undefined || looksSecret(name);
      const shown = isPrivate ? 'a value' : JSON.stringify(shorten(value));
      this.workspace.log.warn(
        `${model.label}.${name} holds ${shown}, ${problem}. It may not load as it was.`,
        `misfit ${model.label} ${name} ${problem}`,
      );
    };
  }

  /** Batches of whole, unmasked rows within the model's scope, in a stable order. */
  scan(model: Model, { filters = [], excludes = [] }: RowSelection = {}): AsyncIterable<Row[]> {
    const { workspace } = this;
    const scope = this.scopeOf(model);
    const required = scope ? [...filters, scope] : filters;
    const isFiltered = required.length > 0 || excludes.length > 0;
    return workspace.session.reader.scan(model.table, {
      columns: model.table.columns,
      orderBy: identifyingColumns(model.table),
      where: isFiltered ? whereOf(workspace, model, required, excludes) : undefined,
      onMisfit: this.misfitWarner(model),
    });
  }

  /** A test that takes the values of `columns` as the key. There is none if every row is in scope. */
  async scopeTest(model: Model, columns: Column[]): Promise<ScopeTest | undefined> {
    const scope = this.scopeOf(model);
    if (!scope) return undefined;
    const keys = this.storage.keyStore();
    const where = whereOf(this.workspace, model, [scope]);
    for await (const rows of this.workspace.session.reader.scan(model.table, { columns, where })) {
      for (const row of rows) keys.set(keyOf(row), '');
    }
    return (key) => keys.get(keyOf(key)) !== undefined;
  }
}

/** Runs `work` in one snapshot of the database, and removes its temporary files afterwards. */
export function withDumpSource<Result>(
  context: Context,
  options: SelectionOptions,
  work: (source: DumpSource) => Promise<Result>,
): Promise<Result> {
  return withModels(context, 'read', async (workspace) => {
    using storage = new Storage();
    return await work(new DumpSource(workspace, storage, options));
  });
}
