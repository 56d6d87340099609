import type { Column, Row } from '../backends/schema.js';
import type { OnMisfit, ScanOptions } from '../backends/session.js';
import type { Filter } from '../config/types.js';
import { looksSecret } from '../errors/secrets.js';
import { shorten } from '../errors/wording.js';
import { foldedLists } from './lists.js';
import { Serializer, type ListSource, type Style } from './serializer.js';
import { keyOf } from '../models/row-keys.js';
import { outputFormat, type OutputOptions } from '../formats/output.js';
import type { Storage } from '../collections/storage.js';
import type { Workspace } from '../models/context.js';
import { whereOf } from '../models/filter.js';
import type { Model } from '../models/model.js';
import { isDependable, naturalKeyOf } from '../models/natural-key.js';
import { modelGroups } from '../models/order.js';
import { polymorphicTargets } from '../models/polymorphic.js';
import type { Value } from '../values/types.js';
import { Masks } from './masks.js';

export interface SelectionOptions {
  /** Include the rows that a model's `scope` leaves out. */
  all?: boolean;
  /** False turns the declared masks off. */
  mask?: boolean;
}

export interface DumpOptions extends OutputOptions, SelectionOptions {
  /** Refer to rows by their natural keys. */
  naturalForeign?: boolean;
  /** Leave out the generated ids of rows that have natural keys. */
  naturalPrimary?: boolean;
}

/** Parents first, and a list's targets before its owners where references allow. */
export function dumpOrder(models: Iterable<Model>): Model[] {
  const listed = (model: Model): Model[] => foldedLists(model).map(({ to }) => to.target);
  return modelGroups(models, listed).flatMap((group) => modelGroups(group).flat());
}

/** What every export needs for reading rows. */
export class Export {
  readonly masks: Masks;

  constructor(
    readonly workspace: Workspace,
    readonly storage: Storage,
    private readonly options: DumpOptions,
  ) {
    this.masks = new Masks(workspace, { enabled: options.mask !== false });
  }

  scopeOf({ settings: { scope } }: Model): Filter[] {
    return scope && !this.options.all ? [scope] : [];
  }

  /** Warns once for each column and problem. */
  misfitWarner(model: Model): OnMisfit {
    return ({ name, type }, value, problem = `which is not of its type, ${shorten(type.name)}`) => {
      const shown = this.masks.of(model) || looksSecret(name) ? 'a value' : JSON.stringify(shorten(value));
      this.workspace.log.warn(
        `${model.label}.${name} holds ${shown}, ${problem}. It may not load as it was.`,
        `misfit ${model.label} ${name} ${problem}`,
      );
    };
  }

  /** Whole rows, in a stable order. */
  scan(model: Model, filters: Filter[], excludes: Filter[] = []): AsyncIterable<Row[]> {
    const { workspace } = this;
    const { columns, primaryKey } = model.table;
    const wanted = [...filters, ...this.scopeOf(model)];
    const options: ScanOptions = {
      columns,
      orderBy: primaryKey.length > 0 ? primaryKey : columns,
      where: wanted.length + excludes.length > 0 ? whereOf(workspace, model, wanted, excludes) : undefined,
      onMisfit: this.misfitWarner(model),
    };
    return workspace.session.reader.scan(model.table, options);
  }

  /** Says, by the values of `columns`, whether a row is within its model's scope. Nothing, if all are. */
  async scopeTest(model: Model, columns: Column[]): Promise<((key: Row) => boolean) | undefined> {
    const scope = this.scopeOf(model);
    if (scope.length === 0) return undefined;
    const keys = this.storage.keyStore();
    const where = whereOf(this.workspace, model, scope);
    for await (const rows of this.workspace.session.reader.scan(model.table, { columns, where })) {
      for (const row of rows) keys.set(keyOf(row), '');
    }
    return (key) => keys.get(keyOf(key)) !== undefined;
  }

  /** The models that polymorphic links point at, by id, since such a link cannot hold a natural key. */
  private async pointedAt(): Promise<Set<Model | undefined>> {
    const { workspace } = this;
    const targets = new Set<Model | undefined>();
    for (const model of workspace.models.all) {
      for (const link of model.polymorphic) {
        const types = new Set<Value>();
        for await (const rows of workspace.session.reader.scan(model.table, { columns: [link.typeColumn] })) {
          for (const [type] of rows) types.add(type ?? null);
        }
        for (const target of (await polymorphicTargets(workspace, model, link, [...types])).values()) {
          targets.add(target);
        }
      }
    }
    return targets;
  }

  async serializers(): Promise<(model: Model, lists: ListSource[]) => Serializer> {
    const { naturalForeign = false, naturalPrimary } = this.options;
    const pointedAt = naturalPrimary ? await this.pointedAt() : undefined;
    const omitsKey = (model: Model, trail: Model[] = []): boolean => {
      const [key, second] = model.table.primaryKey;
      const isMade = key?.autoIncrement && !model.parent;
      const isBorrowed = model.parent && !trail.includes(model) && omitsKey(model.parent.target, [...trail, model]);
      const isNamed =
        model.referencedBy.every(({ columns }) => columns.length === 1) && isDependable(naturalKeyOf(model));
      return Boolean(
        pointedAt &&
        !pointedAt.has(model) &&
        !second &&
        (isMade || isBorrowed) &&
        isNamed &&
        !(isMade && naturalKeyOf(model)?.columns.includes(key)),
      );
    };
    const { textual } = await outputFormat(this.options);
    const style: Style = { textual, naturalForeign, omitsKey, mask: this.masks.of, storage: this.storage };
    return (model, lists) => new Serializer(this.workspace, model, style, lists);
  }
}
