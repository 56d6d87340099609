// Where the schema of an upgraded database differs from that of a fresh install.
import { isCounted, type Column, type Table } from '../../backends/schema.js';
import { groupBy } from '../../collections/group-by.js';
import { showDifference } from '../../values/show-difference.js';
import type { Contents } from './contents.js';

/** By the words that name a part of the schema, such as "The view prices", its definition. */
type Parts = Map<string, string>;

export const ONLY_UPGRADED = 'is in the upgraded database, but not in a fresh install';
export const ONLY_FRESH = 'is in a fresh install, but not in the upgraded database';

export const contrast = ([upgraded, fresh]: [string, string]): string =>
  `${upgraded} after the upgrade, but ${fresh} in a fresh install`;

const namesOf = (columns: Column[]): string => `(${columns.map(({ name }) => name).join(', ')})`;

function defineColumn(column: Column): string {
  const { type, nullable, defaultSql, generated } = column;
  const sizes = type.values ?? [type.length ?? type.precision, type.scale].filter((size) => size !== undefined);
  const size = sizes.length > 0 && !type.name.includes('(') ? `(${sizes.join(', ')})` : '';
  const words = [type.name + size];
  if (!nullable) words.push('not null');
  if (generated) words.push('generated');
  // A sequence's name may include that of the database, or that which the table had when it was made.
  else if (isCounted(column)) words.push('counting up');
  else if (defaultSql !== undefined) words.push(`default ${defaultSql}`);
  return words.join(' ');
}

/** Keys are known by their columns, since a database may number their names. */
function partsOfTable({ name, columns, primaryKey, uniqueKeys, foreignKeys }: Table): Parts {
  const parts: Parts = new Map();
  for (const column of columns) parts.set(`The column ${name}.${column.name}`, defineColumn(column));
  if (primaryKey.length > 0) parts.set(`The primary key of ${name}`, namesOf(primaryKey));
  for (const key of uniqueKeys) parts.set(`The unique key ${name} ${namesOf(key.columns)}`, '');
  for (const key of foreignKeys) {
    parts.set(`The foreign key ${name} ${namesOf(key.columns)}`, `${key.table.name} ${namesOf(key.targets)}`);
  }
  return parts;
}

/** The parts of one database. A table that the other lacks is one part, without its columns and keys. */
function partsOf({ tables, definitions }: Contents, other: Contents): Parts {
  const parts: Parts = new Map();
  for (const [name, { model }] of tables) {
    parts.set(`The table ${name}`, '');
    if (other.tables.has(name)) for (const [part, text] of partsOfTable(model.table)) parts.set(part, text);
  }
  for (const [part, namesakes] of groupBy(definitions, ({ kind, name }) => `The ${kind} ${name}`)) {
    const texts = namesakes.map(({ sql }) => sql.replace(/\s+/g, ' ').trim());
    parts.set(part, texts.sort().join('; '));
  }
  return parts;
}

/** A sentence for each difference. The order of columns is none. */
export function schemaDifferences(upgraded: Contents, fresh: Contents): string[] {
  const upgradedParts = partsOf(upgraded, fresh);
  const freshParts = partsOf(fresh, upgraded);
  const names = new Set([...upgradedParts.keys(), ...freshParts.keys()]);
  return [...names].flatMap((name) => {
    const upgradedText = upgradedParts.get(name);
    const freshText = freshParts.get(name);
    if (upgradedText === freshText) return [];
    if (freshText === undefined) return `${name} ${ONLY_UPGRADED}.`;
    if (upgradedText === undefined) return `${name} ${ONLY_FRESH}.`;
    // The name is that of a column, whose default is as secret as its values.
    const field = /^The column .*\.(.*)/.exec(name)?.[1] ?? '';
    return `${name} is ${contrast(showDifference(field, upgradedText, freshText))}.`;
  });
}
