// What a step's statements and the catalog show of where the step may have written.
import type { SchemaObject } from '../../backends/catalog.js';
import type { Column } from '../../backends/schema.js';
import type { Session } from '../../backends/session.js';
import { bareName } from '../../ledger/names.js';
import type { Model } from '../../models/model.js';
import type { View } from '../../run/run.js';
import { readModelsForTables } from '../../tables/context.js';
import type { EffectLog } from '../../tables/effect-log.js';
import { tablesBehind } from '../../tables/fields.js';
import { StepText } from './step-text.js';
import { possibleLists } from './stored-rows.js';

export interface StepFacts {
  text: StepText;
  /** The step may have written anywhere: by a trigger, a routine, dynamic SQL or another program, or through a view. */
  isOpaque: boolean;
}

/** Reads the models of the named tables, and the facts of the step. */
export async function readStep(
  view: View,
  session: Session,
  { log, tableNames }: { log: EffectLog; tableNames: string[] },
): Promise<{ models: Model[]; facts: StepFacts }> {
  const { tables, records } = view;
  const text = new StepText(log);
  const writtenNames = new Set(text.writtenNames.map((name) => name.toLowerCase()));
  const written = tables.filter(({ localName }) => writtenNames.has(localName.toLowerCase()));
  const scope = { tables, records, tableNames: [...tableNames, ...written.map(({ name }) => name)] };
  const models = await readModelsForTables(view, session, scope);

  const isTable = (name: string): boolean =>
    written.some(({ localName }) => localName.toLowerCase() === name.toLowerCase());
  const views = text.writtenNames
    .filter((name) => !isTable(name))
    .map((name): SchemaObject => ({ kind: 'view', name }));
  const routines = (log.hasUnknown ? text.calledNames() : []).flatMap((name): SchemaObject[] => [
    { kind: 'function', name },
    { kind: 'procedure', name },
  ]);
  const isOpaque =
    log.isUnseen ||
    text.hasDynamicSql ||
    written.some(({ name }) => models.ofTable(name)?.table.hasTriggers) ||
    (await anyExists(session, [...views, ...routines]));
  return { models: tableNames.flatMap((name) => models.ofTable(name) ?? []), facts: { text, isOpaque } };
}

async function anyExists({ catalog }: Session, objects: SchemaObject[]): Promise<boolean> {
  const listed = objects.length > 0 ? await catalog.listObjects(objects) : [];
  // PostgreSQL lists its own functions too, and they write no rows.
  const ofUsers = listed.filter(({ schema }) => schema !== 'pg_catalog');
  return ofUsers.some((found) =>
    objects.some(({ kind, name }) => kind === found.kind && name.toLowerCase() === found.name.toLowerCase()),
  );
}

/** Whether the step may have changed the model's rows or links, if only through a cascade. */
export function mayReach({ text, isOpaque }: StepFacts, model: Model): boolean {
  const references = [...model.references, ...possibleLists(model).map(({ to }) => to)];
  const targets = references.map(({ target }) => target.table.name);
  const names = [...tablesBehind(model), ...targets].map(bareName);
  return (
    isOpaque ||
    names.some((name) => text.mentions(name)) ||
    model.table.columns.some((column) => mentionsEnum(text, column))
  );
}

/** Whether the step may have given the model's rows other keys, if only through a cascade, or have copied them. */
export function mayMoveRows({ text, isOpaque }: StepFacts, model: Model): boolean {
  const names = [model, ...model.references.map(({ target }) => target)].map(({ table }) => bareName(table.name));
  const isMentioned = text.mentions(bareName(model.table.name));
  return (
    isOpaque ||
    !isMentioned ||
    names.some((name) => text.mayMoveRows(name)) ||
    model.table.columns.some((column) => mentionsEnum(text, column))
  );
}

/** Renaming a member of an enum type changes every column of that type. */
export function mentionsEnum(text: StepText, { type }: Column): boolean {
  const { kind, name } = type.element ?? type;
  return kind === 'enum' && text.mentions(bareName(name).replaceAll('"', ''));
}
