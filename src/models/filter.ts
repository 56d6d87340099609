import type { Column } from '../backends/schema.js';
import type { Bind, Where } from '../backends/session.js';
import type { Filter } from '../config/types.js';
import { SeedError, ValueError } from '../errors/seed-error.js';
import { sentence, suggest } from '../errors/wording.js';
import { JsonSyntaxError } from '../values/json.js';
import { showRaw } from '../values/write.js';
import type { Context } from './context.js';
import { isTrue, LOOKUPS, lookupSql } from './lookups.js';
import { isList, loosely, type Model, type Reference } from './model.js';

/** A step along a reference, or against it. */
export interface Hop {
  reference: Reference;
  backward: boolean;
}

export const endOf = ({ reference, backward }: Hop): Model => (backward ? reference.model : reference.target);

/** The steps that a name leads along: a foreign key, a many-to-many field, or a model that refers to this one. */
export function relationNamed(model: Model, name: string): Hop[] | undefined {
  const field = model.field(name);
  if (field && isList(field)) {
    return [
      { reference: field.from, backward: true },
      { reference: field.to, backward: false },
    ];
  }
  if (field) {
    const reference = model.referenceOf(field);
    return reference && [{ reference, backward: false }];
  }
  const wanted = loosely(name);
  const names = [
    wanted,
    wanted.replace(/_set$/, ''),
    wanted.replace(/s$/, ''),
    wanted.replace(/ies$/, 'y'),
    `${wanted}s`,
  ];
  for (const candidate of names) {
    const paths: Hop[][] = model.referencedBy.flatMap((reference) => {
      const { model: other, columns } = reference;
      const qualified = columns.map((column) => `${loosely(other.name)}_${loosely(other.fieldName(column))}`);
      return other.isCalled(candidate) || qualified.includes(candidate) ? [[{ reference, backward: true }]] : [];
    });
    const composite = model.references.filter(
      ({ columns, target }) => columns.length > 1 && target.isCalled(candidate),
    );
    paths.push(...composite.map((reference) => [{ reference, backward: false }]));
    if (paths.length > 1) {
      const choices = paths
        .flat()
        .map(({ reference: { model: other, columns } }) => `${other.name}_${other.fieldName(columns[0] as Column)}`);
      throw new SeedError(`${model.label}: "${name}" could mean several relations. Write ${choices.join(' or ')}.`);
    }
    if (paths[0]) return paths[0];
    const other = model.field(candidate);
    if (other && isList(other)) return relationNamed(model, candidate);
  }
  return undefined;
}

interface Test {
  key: string;
  columns: Column[];
  lookups: string[];
  value: unknown;
}

/** The lookups that share a path share a branch, so that, as in Django, one related row must meet them all. */
interface Branch {
  tests: Test[];
  branches: { hop: Hop; branch: Branch }[];
}

function descend(from: Branch, hop: Hop): Branch {
  const known = from.branches.find((b) => b.hop.reference === hop.reference && b.hop.backward === hop.backward);
  if (known) return known.branch;
  const branch: Branch = { tests: [], branches: [] };
  from.branches.push({ hop, branch });
  return branch;
}

function addTest(root: Branch, start: Model, key: string, value: unknown): void {
  let [branch, model] = [root, start];
  const names = key.split('__');
  const isLookups = (rest: string[]): boolean => rest.length <= 2 && rest.every((name) => LOOKUPS.includes(name));
  const follow = (hops: Hop[]): void => {
    for (const hop of hops) [branch, model] = [descend(branch, hop), endOf(hop)];
  };
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const heir = model.field(name) ? model : model.ancestors.find((ancestor) => ancestor.field(name));
    while (heir && model !== heir && model.parent) follow([{ reference: model.parent, backward: false }]);
    // A column may be called pk too, without being the whole key.
    const isKey =
      name === 'pk' &&
      model.table.primaryKey.length > 0 &&
      model.table.primaryKey.some((c) => c !== model.column(name));
    const [column, hops] = isKey ? [] : [model.column(name), relationNamed(model, name)];
    const last = hops?.at(-1);
    const goesOn = last && names[0] !== undefined && (!isLookups(names) || endOf(last).column(names[0]));
    if (hops && goesOn) {
      follow(hops);
      continue;
    }
    if (!column && hops) follow(hops);
    else if (!column && name !== 'pk') {
      throw new SeedError(`The filter ${key} on ${model.label}: ${model.noSuchField(name)}`);
    }
    if (!isLookups(names)) {
      const unknown = names.find((lookup) => !LOOKUPS.includes(lookup)) ?? names.join('__');
      throw new SeedError(`The filter ${key}: there is no lookup "${unknown}".${suggest(unknown, LOOKUPS)}`);
    }
    const own = model.table.primaryKey;
    const columns = column ? [column] : own.length > 0 ? own : (last?.reference.columns ?? []);
    if (columns.length === 0) throw new SeedError(`The filter ${key}: ${model.label} has no primary key.`);
    branch.tests.push({ key, columns, lookups: names, value });
    return;
  }
}

function testSql(test: Test, alias: string, bind: Bind, { database, config }: Context): string {
  const { sql: dialect } = database.backend;
  const { key, columns, lookups, value } = test;
  const one = (column: Column, how: string[], raw: unknown): string =>
    lookupSql(
      { sql: `${alias}.${dialect.quote(column.name)}`, column, dialect, bind, timeZone: config.timeZone },
      how,
      raw,
    );
  const whole = (parts: unknown): string => {
    const list: unknown = typeof parts === 'string' ? parts.split(',') : parts;
    if (!Array.isArray(list) || list.length !== columns.length) {
      throw new ValueError(`is not a key of ${columns.length} values`);
    }
    return `(${columns.map((column, i) => one(column, [], list[i])).join(' and ')})`;
  };
  try {
    if (columns[0] && (columns.length === 1 || lookups[0] === 'isnull')) return one(columns[0], lookups, value);
    if (lookups[0] === 'in' && Array.isArray(value)) return `(${value.map(whole).join(' or ') || '1 = 0'})`;
    if ((lookups[0] ?? 'exact') === 'exact') return whole(value);
    throw new ValueError('cannot be compared in this way with a key of several columns');
  } catch (error) {
    if (!(error instanceof ValueError || error instanceof JsonSyntaxError)) throw error;
    throw new SeedError(`The filter ${key}: ${showRaw(value)} ${sentence(error.message)}`);
  }
}

/** Whether a row with nothing at the end of this branch passes, as it would through Django's outer join. */
function passesWhenAbsent({ tests, branches }: Branch, context: Context): boolean {
  const wantsNull = ({ lookups: [lookup], value }: Test): boolean =>
    lookup === 'isnull' ? isTrue(value, context.config.timeZone) : value === null;
  return tests.every(wantsNull) && branches.every(({ branch }) => passesWhenAbsent(branch, context));
}

function branchSql({ tests, branches }: Branch, depth: number, bind: Bind, context: Context): string {
  const { sql: dialect } = context.database.backend;
  const [alias, inner] = [depth === 0 ? 't' : `t${depth}`, `t${depth + 1}`];
  const conditions = tests.map((test) => testSql(test, alias, bind, context));
  for (const { hop, branch } of branches) {
    const { columns, targets, period } = hop.reference;
    const [near, far] = hop.backward ? [targets, columns] : [columns, targets];
    const joins = near.map(({ name }, i) => {
      const operator = period && i === near.length - 1 ? dialect.overlaps : '=';
      return `${inner}.${dialect.quote(far[i]?.name ?? '')} ${operator} ${alias}.${dialect.quote(name)}`;
    });
    const related = `select 1 from ${endOf(hop).table.sql} ${inner} where ${joins.join(' and ')}`;
    const found = `exists (${related} and ${branchSql(branch, depth + 1, bind, context)})`;
    conditions.push(passesWhenAbsent(branch, context) ? `(${found} or not exists (${related}))` : found);
  }
  return conditions.join(' and ') || '1 = 1';
}

/** The rows that meet every one of `filters` and none of `excludes`. */
export function whereOf(context: Context, model: Model, filters: Filter[], excludes: Filter[] = []): Where {
  const parse = (filter: Filter): Branch => {
    const root: Branch = { tests: [], branches: [] };
    for (const [key, value] of Object.entries(filter)) addTest(root, model, key.trim(), value);
    return root;
  };
  const [wanted, unwanted] = [filters.map(parse), excludes.map(parse)];
  return (bind) =>
    [
      ...wanted.map((root) => branchSql(root, 0, bind, context)),
      // NOT would also drop the rows for which the test gives null.
      ...unwanted.map((root) => `case when ${branchSql(root, 0, bind, context)} then 1 else 0 end = 0`),
    ].join(' and ') || '1 = 1';
}
