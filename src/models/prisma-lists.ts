// Prisma holds an implicit many-to-many relation in a table such as `_PostToTag`, whose columns are `A` and `B`.
import type { Column, Table } from '../backends/schema.js';

const withoutSchema = ({ name }: Table): string => name.slice(name.lastIndexOf('.') + 1);

export function isPrismaJoinTable(table: Table): boolean {
  const columnNames = table.columns.map(({ name }) => name).sort();
  return withoutSchema(table).startsWith('_') && columnNames.join() === 'A,B';
}

/** The plural of an English noun, by the common rules. */
function pluralOf(noun: string): string {
  if (/person$/i.test(noun)) return noun.replace(/rson$/, 'ople');
  if (/child$/i.test(noun)) return `${noun}ren`;
  if (/(ss|us|x|ch|sh)$/.test(noun)) return `${noun}es`;
  if (/[^aeiou]y$/.test(noun)) return noun.replace(/y$/, 'ies');
  return noun.endsWith('s') ? noun : `${noun}s`;
}

/** What a schema is likely to call the list of the rows that `column` refers to: their plural, or the relation's name. */
export function prismaListNames(joinTable: Table, column: Column, target: Table): string[] {
  const relation = withoutSchema(joinTable).slice(1);
  // The models' names are in the relation's, also where `@@map` gives their tables others.
  const [, first, second] = /^([A-Z]\w*?)To([A-Z]\w*)$/.exec(relation) ?? [];
  const modelName = (column.name === 'A' ? first : second) ?? withoutSchema(target);
  return [pluralOf(modelName), relation].map((name) => name.charAt(0).toLowerCase() + name.slice(1));
}
