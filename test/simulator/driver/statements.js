// A write as SQL, and as calls of knex's builder. `tagIds` has each tag's id by its slug.
import { source } from '../../support/test-project.js';
import { TABLES } from '../schema.js';

const literal = (value) => (typeof value === 'string' ? `'${value}'` : String(value));
const equations = (columns) => Object.entries(columns).map(([column, value]) => `${column} = ${literal(value)}`);

/** Says what the write does in the database's own terms, as a list of simple operations. */
function operationsOf(write, { names, tagIds }) {
  if (write.kind === 'tripwire') return [{ kind: 'tripwire' }];
  const table = names.table(write.table);
  const where = write.key === undefined ? {} : names.columns(write.table, { [TABLES[write.table].key]: write.key });
  const values = names.columns(write.table, write.fields ?? {});
  if (values.tag_id) values.tag_id = tagIds.get(values.tag_id);
  const link = { plan_id: write.key, tag_id: tagIds.get(write.tag) };
  switch (write.kind) {
    case 'insert':
      return [{ kind: 'insert', table, values: { ...where, ...values } }];
    case 'set':
      return [{ kind: 'update', table, values, where }];
    case 'link':
      return [{ kind: 'insert', table: 'plan_tags', values: link }];
    case 'unlink':
      return [{ kind: 'delete', table: 'plan_tags', where: link }];
    case 'delete': {
      const links =
        write.table === 'plan' ? [{ kind: 'delete', table: 'plan_tags', where: { plan_id: write.key } }] : [];
      return [...links, { kind: 'delete', table, where }];
    }
    case 'add column': {
      const backfill = { kind: 'update', table, values: { [write.field]: write.backfill }, where };
      return write.backfill === undefined ? [{ ...write, table }] : [{ ...write, table }, backfill];
    }
    case 'copy column': {
      const from = names.column(write.table, write.from);
      return [
        { kind: 'add column', table, field: write.field, fallback: null },
        { kind: 'copy', table, column: write.field, from },
      ];
    }
    case 'change key':
      return [{ kind: 'update', table, values: names.columns(write.table, { slug: write.to }), where }];
    default:
      return [{ ...write, table, column: names.column(write.table, write.field) }];
  }
}

function whereClause(where) {
  return Object.keys(where).length === 0 ? '' : ` where ${equations(where).join(' and ')}`;
}

const SQL = {
  insert: ({ table, values }) =>
    `insert into ${table} (${Object.keys(values).join(', ')}) values (${Object.values(values).map(literal).join(', ')})`,
  update: ({ table, values, where }) => `update ${table} set ${equations(values).join(', ')}${whereClause(where)}`,
  increase: ({ table, column, amount }) => `update ${table} set ${column} = ${column} + ${amount}`,
  copy: ({ table, column, from }) => `update ${table} set ${column} = ${from}`,
  delete: ({ table, where }) => `delete from ${table}${whereClause(where)}`,
  'add column': ({ table, field, fallback }) =>
    `alter table ${table} add column ${field} varchar(40) default ${literal(fallback)}`,
  'rename table': ({ table, to }) => `alter table ${table} rename to ${to}`,
  'rename column': ({ table, column, to }) => `alter table ${table} rename column ${column} to ${to}`,
  tripwire: () => "select 'tripwire in a migration'",
};

const BUILDER = {
  insert: ({ table, values }) => `knex('${table}').insert(${source(values)})`,
  update: ({ table, values, where }) => `knex('${table}').where(${source(where)}).update(${source(values)})`,
  increase: ({ table, column, amount }) => `knex('${table}').increment('${column}', ${amount})`,
  copy: ({ table, column, from }) => `knex('${table}').update('${column}', knex.ref('${from}'))`,
  'widen column': ({ table, column }) =>
    `knex.schema.alterTable('${table}', (table) => table.string('${column}', 80).alter())`,
  delete: ({ table, where }) => `knex('${table}').where(${source(where)}).delete()`,
  'add column': ({ table, field, fallback }) =>
    `knex.schema.alterTable('${table}', (table) => table.string('${field}', 40).defaultTo(${literal(fallback)}))`,
  'rename table': ({ table, to }) => `knex.schema.renameTable('${table}', '${to}')`,
  'rename column': ({ table, column, to }) =>
    `knex.schema.alterTable('${table}', (table) => table.renameColumn('${column}', '${to}'))`,
};

export function sqlOf(write, context) {
  return operationsOf(write, context).map((operation) => SQL[operation.kind](operation));
}

export function callsOf(write, context) {
  return write.style === 'builder'
    ? operationsOf(write, context).map((operation) => BUILDER[operation.kind](operation))
    : sqlOf(write, context).map((sql) => `knex.raw(${source(sql)})`);
}
