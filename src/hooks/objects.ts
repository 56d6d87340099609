// The views, triggers, routines and indexes that a script names, beside those that the catalog has.
import type { Backend } from '../backends/backend.js';
import type { ListedObject, SchemaObject } from '../backends/catalog.js';
import type { Statement } from '../backends/script/statement.js';
import { objectEffectsOf, type ObjectEffect } from '../backends/statements/objects.js';
import type { View } from '../run/run.js';

const CHANGES_PATH =
  /^(set (local |session )?(search_path|schema|role|authorization)\b|select .*set_config \( 'search_path')/;

export const describeObject = ({ kind, name }: SchemaObject): string => `${kind} ${name}`;

/** A database that folds bare names has exact ones. On the others, the worst that case could do is hide a loss. */
function isSameName({ tables }: Backend, a: string, b: string): boolean {
  return tables.foldsUnquotedNames ? a === b : a.toLowerCase() === b.toLowerCase();
}

/** A schema or a table that only one of the two gives makes no difference. */
export function isSameObject(backend: Backend, a: SchemaObject, b: SchemaObject): boolean {
  const agree = (x?: string, y?: string): boolean => x === undefined || y === undefined || isSameName(backend, x, y);
  return a.kind === b.kind && agree(a.name, b.name) && agree(a.schema, b.schema) && agree(a.table, b.table);
}

/** The objects that the statements have made, and those that they have dropped, once the last of them has run. */
export function netEffectOf(
  statements: Statement[],
  backend: Backend,
): { made: SchemaObject[]; dropped: SchemaObject[] } {
  let effects: ObjectEffect[] = [];
  for (const effect of statements.flatMap((statement) => objectEffectsOf(statement, backend))) {
    effects = [...effects.filter(({ object }) => !isSameObject(backend, object, effect.object)), effect];
  }
  return {
    made: effects.filter(({ action }) => action === 'create').map(({ object }) => object),
    dropped: effects.filter(({ action }) => action === 'drop').map(({ object }) => object),
  };
}

/** What the catalog has, at one moment, under the names of some objects. */
export class ObjectListing {
  private constructor(
    private readonly view: View,
    private readonly listed: ListedObject[],
  ) {}

  /** It takes one query, or none for no objects. */
  static async read(view: View, objects: SchemaObject[]): Promise<ObjectListing> {
    const listed = objects.length > 0 ? await view.read(({ catalog }) => catalog.listObjects(objects)) : [];
    return new ObjectListing(view, listed);
  }

  /** Those of the objects that are not there. `script` has the statements that name them. */
  absentAmong(objects: SchemaObject[], script: Statement[]): SchemaObject[] {
    const { backend } = this.view.database;
    const mayBeOffPath = script.some(({ head }) => CHANGES_PATH.test(head));
    return objects.filter((object) => {
      const sought = this.hasTable(object) ? object : { ...object, table: undefined };
      const isInReach = ({ isOnPath }: ListedObject): boolean =>
        isOnPath || mayBeOffPath || sought.schema !== undefined;
      return !this.listed.some((listed) => isSameObject(backend, listed, sought) && isInReach(listed));
    });
  }

  /** A trigger or an index follows its table through a rename, while the script still has the old name. */
  private hasTable({ table }: SchemaObject): boolean {
    const { database, tables } = this.view;
    return table !== undefined && tables.some(({ localName }) => isSameName(database.backend, localName, table));
  }
}
